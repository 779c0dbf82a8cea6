//! `callstate files`: the times that each file covers, which the Python package needs to split an archive.

use std::io::Write;

use callstate_dissector::frame::Frame;

use crate::Status;
use crate::args::Files;
use crate::input::{self, Consumer, Inputs, Origin};
use crate::output::{Encoder, Json};

/// Writes a line of JSON for each file, with its earliest and its latest time in nanoseconds.
pub fn run(args: &Files) -> anyhow::Result<Status> {
    for path in input::expand(&args.captures)? {
        let (mut extent, mut line) = (Extent(None), Vec::new());
        // A ring's newest file can be empty. Damage is reported by whoever reads the file for its records.
        if !args.names && path.metadata().is_ok_and(|file| file.len() > 0) {
            Inputs::open(std::slice::from_ref(&path), &input::Options::default())?.read(&mut extent)?;
        }
        Json::new(&mut line).object(|json| {
            json.key("file").display(path.display());
            json.key("extent").optional(extent.0, |json, extent| json.list(extent, Json::integer));
        });
        line.push(b'\n');
        std::io::stdout().write_all(&line)?;
    }
    Ok(Status::Done)
}

struct Extent(Option<[i64; 2]>);

impl Consumer for Extent {
    fn frame(&mut self, frame: &Frame<'_>, _: &Origin) -> anyhow::Result<()> {
        let time = frame.at.time.0;
        let [earliest, latest] = self.0.get_or_insert([time; 2]);
        (*earliest, *latest) = (time.min(*earliest), time.max(*latest));
        Ok(())
    }
}
