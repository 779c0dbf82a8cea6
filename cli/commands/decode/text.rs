//! Tells a capture from text.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use callstate_dissector::message::paste;

use crate::args::Decode;
use crate::text::{decode, say};

/// Far more than a dump of the longest message, which has 64 kB.
const MAX_TEXT: u64 = 1 << 20;

/// It begins each frame of a K12 text export, which is a capture.
const K12_RULER: &str = "+---------+---------------+---";

pub enum Input {
    Capture(PathBuf),
    Text(String),
}

impl Input {
    pub fn of(args: &Decode) -> anyhow::Result<Self> {
        let path = match &args.input[..] {
            [] => Path::new("-"),
            [word] if word == "-" || args.frame.is_some() || names_a_file(word) => Path::new(word),
            _ if args.frame.is_some() => bail!("--frame takes one capture"),
            [first, ..] if Path::new(first).is_file() && !paste::is_hex(first) => {
                bail!("decode takes one file, and --frame N picks a frame of it")
            }
            words => return Ok(Self::Text(words.join(" "))),
        };
        let text = if args.frame.is_some() || path.is_dir() {
            None
        } else if path == "-" {
            if io::stdin().is_terminal() {
                let keys = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
                say(format_args!("paste the hex, and end it with {keys} on a new line"));
            }
            read(io::stdin().lock()).context("cannot read standard input")?
        } else if path.metadata().is_ok_and(|file| file.len() > MAX_TEXT) {
            // A long log is read as the capture that it describes.
            None
        } else {
            let file = File::open(path).map_err(Into::into).and_then(|file| read(BufReader::new(file)));
            let text = file.with_context(|| format!("cannot read {}", path.display()))?;
            if text.is_none() && !path.is_file() {
                bail!("give --frame, or standard input, to read a capture from a pipe");
            }
            text
        };
        Ok(text.map_or_else(|| Self::Capture(path.into()), Self::Text))
    }
}

/// A word that is shaped like a file's name and is not hex is one, so that its absence is reported as that.
fn names_a_file(word: &str) -> bool {
    let is_shaped_so = word.contains(['.', '/']) && !word.contains([' ', '\n']);
    Path::new(word).exists() || is_shaped_so && !paste::is_hex(word)
}

/// `None`, with nothing consumed, where the input is not text.
fn read(mut input: impl BufRead) -> anyhow::Result<Option<String>> {
    // Every capture format and every compressor has such a byte in its header.
    let is_binary = |c: char| c < ' ' && !c.is_whitespace() && !matches!(c, '\x1a' | '\x1b');
    let head = decode(input.fill_buf()?);
    if head.contains(is_binary) || head.contains(K12_RULER) {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    if input.take(MAX_TEXT + 1).read_to_end(&mut bytes)? as u64 > MAX_TEXT {
        bail!("it has over 1 MB of text; give a long log as a file, or with --frame N");
    }
    Ok(Some(decode(&bytes)))
}
