//! One command's reading of its captures: from the arguments, through the engine, to an observer.

mod logs;
mod options;
mod parallel;
mod pass;
mod pipeline;
mod progress;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use anyhow::{Context as _, bail};
use callstate_dissector::Settings;
use tempfile::NamedTempFile;

pub use options::settings;
pub use pass::Observer;

use crate::args::Source;
use crate::notes::Notes;
use crate::output::{Context, Ending};
use crate::text::say;
use crate::{Status, input, signal};

#[derive(Clone)]
pub struct Job {
    /// Each is one capture. There are several only with `--separate`.
    pub captures: Vec<Vec<PathBuf>>,
    pub options: input::Options,
    pub settings: Settings,
    pub redact: bool,
    pub quiet: bool,
    /// Whether the run goes on after a capture that cannot be read, as it does among several with `--separate`.
    is_lenient: bool,
    /// Copies of pipes, each with the name that the user gave.
    spooled: Vec<Arc<(NamedTempFile, String)>>,
    settings_file: Option<PathBuf>,
    /// Set by the first signal.
    signal: Arc<AtomicBool>,
    /// The capture and the step at which a signal ended a pass. Later passes read just as far.
    cut: Arc<OnceLock<(usize, u64)>>,
}

/// How a pass over the captures went.
#[derive(Debug, Default)]
pub struct Summary {
    pub notes: Notes,
    /// One line for each input that was damaged.
    pub damage: Vec<String>,
    /// One line for each capture that could not be read at all.
    pub unreadable: Vec<String>,
    /// Each log that was read, by its name.
    pub logs: Vec<(String, input::LogNotes)>,
    pub interrupted: bool,
}

impl Summary {
    pub fn merge(&mut self, later: Self) {
        self.notes.merge(later.notes);
        self.damage.extend(later.damage);
        self.unreadable.extend(later.unreadable);
        self.logs.extend(later.logs);
        self.interrupted |= later.interrupted;
    }
}

impl Job {
    pub fn new(source: &Source) -> anyhow::Result<Self> {
        let reading = &source.reading;
        let paths = reading.follow.clone().map_or_else(|| source.captures.clone(), |folder| vec![folder]);
        if !source.quiet {
            input::left_out(&source.captures).iter().for_each(say);
        }
        let captures: Vec<_> = if reading.separate {
            input::expand(&paths)?.into_iter().map(|path| vec![path]).collect()
        } else {
            vec![paths.clone()]
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let options = input::Options {
            threads: reading.threads.map_or_else(cores, usize::from),
            follow: reading.follow.is_some(),
            shifts: reading
                .time_shift
                .iter()
                .map(|shift| options::time_shift(shift))
                .collect::<Result<_, _>>()?,
            stop: signal::install()?,
            max_steps: None,
            log: logs::options(reading)?,
            lines: input::Lines::default(),
        };
        input::check_shifts(&paths, &options)?;
        let settings = settings(&source.overrides, &source.provisioning)?;
        Ok(Self {
            is_lenient: captures.len() > 1,
            settings_file: source.provisioning.config.clone(),
            signal: Arc::clone(&options.stop),
            cut: Arc::default(),
            captures,
            options,
            settings,
            redact: source.redact,
            quiet: source.quiet,
            spooled: Vec::new(),
        })
    }

    /// What an observer needs to name files, print times and redact.
    pub fn context(&self) -> anyhow::Result<Context> {
        Ok(Context::new(self.redact)?.with_lines(self.options.lines.clone()))
    }

    /// Every path that is read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.captures.iter().flatten().chain(&self.settings_file).map(PathBuf::as_path)
    }

    /// Whether a capture comes from a pipe or a followed folder.
    pub fn is_live(&self) -> bool {
        self.options.follow || self.captures.iter().flatten().any(|path| input::is_stream(path))
    }

    /// Whether a signal ended the input, in this pass or in another.
    pub fn is_interrupted(&self, summary: &Summary) -> bool {
        summary.interrupted
            || self.cut.get().is_some()
            || !self.spooled.is_empty() && self.signal.load(Ordering::Relaxed)
    }

    /// How complete the output is.
    pub fn ending(&self, summary: &Summary) -> Ending {
        let is_interrupted = self.is_interrupted(summary);
        let has_trouble = !summary.damage.is_empty() || !summary.unreadable.is_empty();
        if summary.notes.frames == 0 && (has_trouble || is_interrupted && self.options.follow) {
            Ending::NothingRead
        } else if !is_interrupted || self.options.follow {
            // A ring buffer that is followed has no other end.
            Ending::Whole
        } else if self.is_live() || !self.spooled.is_empty() {
            Ending::PipeStopped
        } else {
            Ending::Partial
        }
    }

    /// Prepares for more than one pass, by copying each pipe to a temporary file. `why` names what needs them.
    pub fn make_repeatable(&mut self, why: &str) -> anyhow::Result<()> {
        if self.options.follow {
            bail!("{why} needs the whole capture, so it cannot be used with --follow");
        }
        for path in self.captures.iter_mut().flatten() {
            if input::is_stream(path) {
                let name = path.display().to_string();
                if !self.quiet && io::stderr().is_terminal() {
                    say(format_args!("{why} needs the whole capture, so {name} is read to its end first"));
                }
                let mut copy = signal::temporary_file(&std::env::temp_dir(), true)
                    .context("cannot create a temporary file")?;
                input::pipe::copy(path, &mut copy, &self.signal)
                    .with_context(|| format!("cannot copy {name} to a temporary file"))?;
                // The signal that ends the pipe must not also end the reading of its copy.
                self.options.stop = Arc::default();
                for shift in self.options.shifts.iter_mut().filter(|shift| shift.0 == *path) {
                    shift.0 = copy.path().into();
                }
                *path = copy.path().into();
                self.spooled.push(Arc::new((copy, name)));
            }
        }
        Ok(())
    }

    /// Where to read the file that an observer knows by `name`.
    pub fn path_of<'a>(&'a self, name: &'a str) -> &'a Path {
        self.spooled.iter().find(|copy| copy.1 == name).map_or(Path::new(name), |copy| copy.0.path())
    }

    /// Puts the user's name for each pipe back in place of that of its copy.
    fn unspool(&self, text: &str) -> String {
        let copies = self.spooled.iter().map(|spooled| (spooled.0.path().to_string_lossy(), &spooled.1));
        copies.fold(text.into(), |text, (copy, name)| text.replace(&*copy, name))
    }

    pub fn tell_of_logs(&self, summary: &Summary) {
        if !self.quiet {
            logs::tell(&summary.logs);
        }
    }

    /// Tells the user how the last pass went, and gives the exit status.
    pub fn conclude(&self, summary: &Summary) -> Status {
        self.tell_of_logs(summary);
        if !self.quiet {
            summary.notes.tell(&self.settings, self.redact, !summary.logs.is_empty());
        }
        summary.damage.iter().chain(&summary.unreadable).for_each(say);
        if self.is_interrupted(summary) {
            say("interrupted; what was still open is written as it stood");
            Status::Interrupted
        } else if !summary.unreadable.is_empty() {
            Status::Unusable
        } else if summary.damage.is_empty() {
            Status::Done
        } else {
            Status::Damaged
        }
    }
}
