//! The `callstate` command.

// The schemas of records serve only Parquet, which the web page lacks.
#![cfg_attr(target_os = "wasi", allow(dead_code))]

mod args;
mod commands;
mod config;
mod input;
mod job;
mod ladder;
mod notes;
mod output;
mod packets;
mod records;
mod select;
mod signal;
mod summary;
mod text;
#[cfg(not(target_os = "wasi"))]
mod wireshark;
mod worker;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::parser::ValueSource;
use clap::{CommandFactory, Parser};

use args::Cli;

/// The exit status. Where several apply, the later one in this list wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done,
    Damaged,
    /// `check` found a fault, or `doctor` a problem.
    Fault,
    Interrupted,
    Unusable,
}

fn main() -> ExitCode {
    let status = commands::run(Cli::parse_from(with_default_command()).command).unwrap_or_else(|error| {
        let closed_pipe = |cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe;
        if error.chain().filter_map(|cause| cause.downcast_ref()).any(closed_pipe) {
            return Status::Done;
        }
        text::say(format_args!("{error:#}"));
        Status::Unusable
    });
    ExitCode::from(match status {
        Status::Done => 0,
        Status::Fault => 1,
        Status::Unusable => 2,
        Status::Damaged => 3,
        Status::Interrupted => 130,
    })
}

/// `callstate FILE` means `summary` for a person at a terminal, and `sessions` for a program.
fn with_default_command() -> Vec<OsString> {
    // The shells of Windows leave wildcards to the program.
    let mut words: Vec<_> = wild::args_os().collect();
    let is_for_the_top = |word: &OsString| {
        // A bare word that names no file is a mistyped command, for which clap has a suggestion.
        let is_bare = word.to_str().is_some_and(|word| word.bytes().all(|byte| byte.is_ascii_lowercase()));
        ["-h", "--help", "-V", "--version"].iter().any(|flag| word == flag)
            || Cli::command().find_subcommand(word).is_some()
            || is_bare && !std::path::Path::new(word).exists()
    };
    if words.get(1).is_some_and(|word| !is_for_the_top(word)) {
        words.insert(1, "summary".into());
        if !io::stdout().is_terminal() || asks_for_records(&words) {
            words[1] = "sessions".into();
        }
    }
    words
}

fn asks_for_records(words: &[OsString]) -> bool {
    let Ok(matches) = Cli::command().try_get_matches_from(words) else { return false };
    let is_given = |flag| {
        matches.subcommand().and_then(|(_, own)| own.value_source(flag)) == Some(ValueSource::CommandLine)
    };
    is_given("format") || is_given("output")
}
