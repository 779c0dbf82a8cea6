//! `callstate decode`: the fields of a frame, or of hex from a log.

mod capture;
mod print;
mod text;

use std::io::{self, Write};

use anyhow::bail;
use callstate_dissector::message::paste::{self, Error, Note, Start};

use crate::Status;
use crate::args::{Decode, Provisioning};
use crate::output::Context;
use crate::records::outline;
use crate::text::say;
use text::Input;

pub fn run(args: &Decode) -> anyhow::Result<Status> {
    match Input::of(args)? {
        Input::Capture(_) if args.layer.is_some() => {
            bail!("--layer is for hex; a capture says where its messages begin")
        }
        Input::Capture(_) if args.json => bail!("this is not hex"),
        Input::Capture(path) => capture::run(path, args),
        Input::Text(text) => run_on_text(&text, args),
    }
}

fn run_on_text(text: &str, args: &Decode) -> anyhow::Result<Status> {
    let settings = crate::job::settings(&args.overrides, &Provisioning::default())?.all;
    let mut overrides = paste::Overrides::default();
    (overrides.dialect, overrides.ss7) = (settings.dialect, settings.ss7);
    let start = args.layer.as_ref().and_then(|layer| Start::named(&layer.to_ascii_lowercase()));
    let pasted = match paste::decode(text, start, overrides) {
        Ok(pasted) => pasted,
        Err(error @ Error::Text(_)) => bail!(error),
        Err(error) => bail!("{error}; --layer reads them as one all the same"),
    };
    let context = Context::new(args.redact)?;
    let page = |outline| match args.json {
        true => outline::json(outline, &context),
        false => print::page(outline, &context).into_bytes(),
    };
    io::stdout().write_all(&pasted.outlines.iter().map(page).collect::<Vec<_>>().join(&b'\n'))?;
    for note in &pasted.notes {
        match note {
            Note::Ambiguous(starts) => {
                let names = starts.iter().map(|start| start.name()).collect::<Vec<_>>().join(" or ");
                say(format_args!("these bytes could be {names}; each is shown, and --layer picks one"));
            }
            Note::OtherDialect(dialect, operations) => {
                say(format_args!("with --dialect {} this would be {operations}", dialect.name()));
            }
            Note::Line(problem) => say(problem),
            _ => {}
        }
    }
    Ok(if pasted.is_damaged { Status::Damaged } else { Status::Done })
}

#[test]
fn the_library_knows_each_layer_of_the_command_line() {
    assert_eq!(
        crate::args::LAYERS.map(|name| Start::named(name).map(Start::name)),
        crate::args::LAYERS.map(Some)
    );
}
