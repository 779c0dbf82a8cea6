//! The files that output must not replace.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use callstate_dissector::frame::{Frame, Timestamp};
use same_file::Handle;

use crate::input::{self, CaptureKind, Consumer, Inputs, MARK, Origin};

const STDOUT: &str = "/dev/stdout";

/// What a command writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Pcapng,
    /// Records, a ladder or a report.
    Other,
}

/// Refuses `target` if it is one of `inputs` under any name, or a capture that would be lost. `name` is for the user.
pub fn check(target: &Path, name: &str, inputs: &[&Path], content: Content) -> Result<()> {
    // Opening a pipe could block, and only a regular file has content to lose.
    if !target.is_file() {
        return Ok(());
    }
    Handle::from_path(target).map_or(Ok(()), |target| refuse_input(&target, name, inputs))?;
    // In `-o dir/*.pcap`, the shell makes the first capture the output. A pcapng file may be an earlier output.
    let mut beside = inputs
        .iter()
        .filter(|input| (input.parent(), input.extension()) == (target.parent(), target.extension()));
    let is_lost = match input::capture_kind(target) {
        None => false,
        // Text can only be appended there, as to a ticket or the log of a job, and that loses nothing.
        Some(CaptureKind::Log) if content == Content::Other && target == STDOUT => false,
        Some(_) if content == Content::Other => true,
        Some(CaptureKind::Log | CaptureKind::Other) => beside.next().is_some(),
        Some(CaptureKind::Pcapng) => beside
            .find(|input| sorts_before(target, input))
            .is_some_and(|next| !is_earlier_output(target, next, inputs)),
    };
    if is_lost {
        bail!("{name} is a capture, and will not be overwritten; choose another name for the output");
    }
    Ok(())
}

/// Whether a shell could list `first` before `second`: by their bytes, or by their letters and digits.
fn sorts_before(first: &Path, second: &Path) -> bool {
    let letters =
        |path: &Path| path.to_string_lossy().to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    first < second || letters(first) <= letters(second)
}

/// Whether `target` has callstate's comments and `next` has none, or its first and last packets are in `inputs`.
fn is_earlier_output(target: &Path, next: &Path, inputs: &[&Path]) -> bool {
    if is_annotated(target) && !is_annotated(next) {
        return true;
    }
    let mut ends = [None, None];
    read_packets(target, |time, data| {
        let packet = Some((time, data.to_vec()));
        ends = [ends[0].take().or_else(|| packet.clone()), packet];
    });
    // A pipe can be read only once.
    for input in inputs.iter().filter(|input| !input::is_stream(input)) {
        read_packets(input, |time, data| {
            ends.iter_mut().for_each(|end| drop(end.take_if(|end| (end.0, &*end.1) == (time, data))));
        });
    }
    ends == [None, None]
}

fn is_annotated(path: &Path) -> bool {
    const SEARCHED: u64 = 4 << 20;
    let mut head = Vec::new();
    File::open(path).and_then(|file| file.take(SEARCHED).read_to_end(&mut head)).is_ok()
        && head.windows(MARK.len()).any(|bytes| bytes == MARK.as_bytes())
}

/// Gives the time and the bytes of each packet, as far as `path` can be read.
fn read_packets(path: &Path, take: impl FnMut(Timestamp, &[u8])) {
    struct Packets<F>(F);

    impl<F: FnMut(Timestamp, &[u8])> Consumer for Packets<F> {
        fn frame(&mut self, frame: &Frame<'_>, _: &Origin) -> Result<()> {
            (self.0)(frame.at.time, frame.data);
            Ok(())
        }
    }

    let _ =
        Inputs::open(&[path.into()], &input::Options::default()).and_then(|it| it.read(&mut Packets(take)));
}

/// The same for standard output. On Windows it has no path, so it is only compared with the inputs.
pub fn check_stdout(inputs: &[&Path], content: Content) -> Result<()> {
    const NAME: &str = "standard output";
    if cfg!(windows) {
        let is_file = |target: &Handle| target.as_file().metadata().is_ok_and(|file| file.len() > 0);
        return Handle::stdout()
            .ok()
            .filter(is_file)
            .map_or(Ok(()), |target| refuse_input(&target, NAME, inputs));
    }
    check(Path::new(STDOUT), NAME, inputs, content)
}

fn refuse_input(target: &Handle, name: &str, inputs: &[&Path]) -> Result<()> {
    let mut files = inputs.iter().flat_map(|&input| input::expand(&[input.into()]).unwrap_or_default());
    if files.any(|file| handle(file).is_some_and(|file| file == *target)) {
        bail!("{name} is an input, and will not be overwritten");
    }
    Ok(())
}

fn handle(input: PathBuf) -> Option<Handle> {
    match input.to_str() {
        Some("-") => Handle::stdin().ok(),
        _ => input.is_file().then(|| Handle::from_path(input).ok())?,
    }
}
