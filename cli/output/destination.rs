//! Standard output, or a file that has its name only once it is whole.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::SyncSender;

use anyhow::{Context, bail};
use tempfile::NamedTempFile;

use super::protect::{self, Content};
use crate::signal;
use crate::text::say;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// How the input ended, which decides the name of the output file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Whole,
    /// A signal ended a pipe. That is how a live capture ends, but the result does not replace an older file.
    PipeStopped,
    /// A signal came before the end of the files. The name gets `.partial`.
    Partial,
    /// No input could be read. An older file stays.
    NothingRead,
}

/// It does no buffering of its own.
pub enum Destination {
    Stdout(io::Stdout),
    /// A device, a pipe, or a descriptor that the shell has opened.
    Stream(File, PathBuf),
    /// It is removed if it is dropped unfinished.
    File {
        file: NamedTempFile,
        path: PathBuf,
        partial: PathBuf,
    },
    /// Another thread, which writes the blocks in their turn.
    Relay(Relay),
}

pub struct Relay(pub SyncSender<Vec<u8>>);

impl Write for Relay {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.into()).map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What a terminal can show.
#[derive(Clone, Copy, Debug)]
pub struct Terminal {
    pub width: usize,
    pub colour: bool,
}

impl Destination {
    /// `inputs` are never overwritten.
    pub fn new<'a>(
        path: Option<&Path>,
        inputs: impl Iterator<Item = &'a Path>,
        content: Content,
    ) -> anyhow::Result<Self> {
        let inputs: Vec<_> = inputs.collect();
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else {
            protect::check_stdout(&inputs, content)?;
            return Ok(Self::Stdout(io::stdout()));
        };
        protect::check(path, &path.display().to_string(), &inputs, content)?;
        let is_free = |name: &PathBuf| protect::check(name, "", &inputs, content).is_ok();
        Self::open(path, is_free).with_context(|| format!("cannot write {}", path.display()))
    }

    fn open(path: &Path, is_free: impl Fn(&PathBuf) -> bool) -> io::Result<Self> {
        // A link is followed, and not replaced.
        let mut real = path.to_owned();
        for _ in 0..MAX_LINKS {
            if let Some(stream) = descriptor(&real) {
                return Ok(Self::Stream(stream?, path.into()));
            }
            let Ok(next) = fs::read_link(&real) else { break };
            real = folder_of(&real).join(next);
        }
        // This also refuses a file that is write-protected.
        let old = match File::options().write(true).open(path) {
            Ok(file) if !file.metadata()?.is_file() => return Ok(Self::Stream(file, path.into())),
            Ok(file) => Some(file.metadata()?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let file = signal::temporary_file(folder_of(&real), old.is_some())?;
        if let Some(old) = old {
            inherit(file.as_file(), &old);
        }
        let mut partial = real.with_added_extension("partial");
        while !is_free(&partial) {
            partial.add_extension("partial");
        }
        Ok(Self::File { file, path: real, partial })
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self, Self::Stdout(_))
    }

    /// Where to keep data on its way here. The folder of an output file is known to be writable.
    pub fn temporary_folder(&self) -> PathBuf {
        match self {
            Self::File { path, .. } => folder_of(path).into(),
            // WASI has no such folder, and the standard library panics there.
            _ if cfg!(target_os = "wasi") => PathBuf::new(),
            _ => std::env::temp_dir(),
        }
    }

    pub fn terminal(&self) -> Option<Terminal> {
        let Self::Stdout(stdout) = self else { return None };
        stdout.is_terminal().then(|| Terminal {
            width: terminal_size::terminal_size().map_or(80, |(width, _)| width.0.into()),
            // On Windows this also turns on the console's escape sequences. An older console gets no colour.
            colour: anstream::AutoStream::auto(io::stdout()).current_choice()
                == anstream::ColorChoice::AlwaysAnsi,
        })
    }

    pub fn refuse_terminal(&self, what: &str) -> anyhow::Result<()> {
        if self.terminal().is_some() {
            bail!("{what} is not text; give -o FILE, or redirect the output");
        }
        Ok(())
    }

    /// Gives a file its name.
    pub fn finish(mut self, ending: Ending) -> anyhow::Result<()> {
        self.flush()?;
        let Self::File { file, path, partial } = self else { return Ok(()) };
        let name = match (ending, path.exists()) {
            (Ending::NothingRead, true) => {
                say(format_args!("nothing was read, so {} stays as it was", path.display()));
                return Ok(());
            }
            (Ending::Partial, _) | (Ending::PipeStopped, true) => {
                say(format_args!("the output so far is in {}", partial.display()));
                partial
            }
            _ => path,
        };
        let renamed = file.persist(&name).map(drop).map_err(|error| error.error);
        renamed.with_context(|| format!("cannot write {}", name.display()))
    }

    fn explain(&self, error: io::Error) -> io::Error {
        let name = match self {
            Self::Stdout(_) | Self::Relay(_) => Path::new("standard output"),
            Self::Stream(_, path) | Self::File { path, .. } => path,
        };
        io::Error::new(error.kind(), format!("cannot write {}: {error}", name.display()))
    }

    fn inner(&mut self) -> &mut dyn Write {
        match self {
            Self::Stdout(stdout) => stdout,
            Self::Stream(file, _) => file,
            Self::File { file, .. } => file.as_file_mut(),
            Self::Relay(relay) => relay,
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The open file that a path such as `/dev/fd/3` names. Opening the path again would lose its position and its `>>`.
#[cfg(unix)]
fn descriptor(path: &Path) -> Option<io::Result<File>> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = folder_of(path).canonicalize().ok()?;
    let is_own =
        ["/dev/fd", "/proc/self/fd"].iter().any(|own| fs::canonicalize(own).is_ok_and(|own| own == folder));
    // SAFETY: the descriptor is open, since its path exists, and it is borrowed only to be duplicated.
    let borrowed =
        (is_own && path.exists()).then(|| unsafe { std::os::fd::BorrowedFd::borrow_raw(number) })?;
    Some(borrowed.try_clone_to_owned().map(File::from))
}

#[cfg(not(unix))]
fn descriptor(_: &Path) -> Option<io::Result<File>> {
    None
}

/// Gives a file the owner and the mode of the one that it replaces. Where that fails, it stays private.
fn inherit(file: &File, old: &fs::Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root can give a file away.
        let _ =
            fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
    }
    let _ = file.set_permissions(old.permissions());
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner().write(bytes).map_err(|error| self.explain(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner().flush().map_err(|error| self.explain(error))
    }
}
