//! `callstate decode`: the fields of a frame, or of hex from a log.

mod capture;
mod hex;
mod lapd;
mod layer;
mod print;
mod text;

use std::io::{self, Write};

use anyhow::bail;
use callstate_dissector::message::Message;

use crate::Status;
use crate::args::{Decode, Provisioning};
use crate::output::Context;
use crate::text::say;
use layer::Reading;
use print::Page;
use text::Input;

pub fn run(args: &Decode) -> anyhow::Result<Status> {
    match Input::of(args)? {
        Input::Capture(_) if args.layer.is_some() => {
            bail!("--layer is for hex; a capture says where its messages begin")
        }
        Input::Capture(path) => capture::run(path, args),
        Input::Text(text) => run_on_bytes(&hex::read(&text)?, args),
    }
}

/// Every field of a message, one to a line.
pub fn outline(message: &Message<'_>, context: &Context) -> String {
    let mut page = Page::new(message.bytes(), context);
    page.message(message, &message.tree(), 0);
    page.finish(message.protocol().name(), Some(message))
}

fn run_on_bytes(bytes: &[u8], args: &Decode) -> anyhow::Result<Status> {
    let settings = crate::job::settings(&args.overrides, &Provisioning::default())?.all;
    let readings = match args.layer {
        Some(layer) => vec![Reading::new(bytes, layer, &settings)],
        None => layer::best(bytes, &settings),
    };
    let names: Vec<_> = readings.iter().map(Reading::layer_name).collect();
    match names[..] {
        [] => bail!(
            "these bytes begin no LAPD frame, Q.931 or H.225.0 message, Facility element, H.450 APDU or ISUP \
             message; --layer reads them as one all the same"
        ),
        [_] => {}
        _ => say(format_args!(
            "these bytes could be {}; each is shown, and --layer picks one",
            names.join(" or ")
        )),
    }
    let context = Context::new(args.redact)?;
    let pages: Vec<_> = readings.iter().map(|reading| reading.page(&context)).collect();
    io::stdout().write_all(pages.join("\n").as_bytes())?;
    for (dialect, operations) in readings.iter().filter_map(|reading| reading.in_other_dialect(&settings)) {
        say(format_args!("with --dialect {} this would be {operations}", dialect.name()));
    }
    Ok(if readings.iter().all(Reading::is_damaged) { Status::Damaged } else { Status::Done })
}
