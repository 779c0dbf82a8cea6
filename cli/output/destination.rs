//! Standard output, or a file that has its name only once it is whole.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::SyncSender;

use anyhow::{Context, bail};
use tempfile::NamedTempFile;

use crate::text::say;

/// It does no buffering of its own.
pub enum Destination {
    Stdout(io::Stdout),
    /// A device or a pipe.
    Stream(File, PathBuf),
    /// It is removed if it is dropped unfinished.
    File(NamedTempFile, PathBuf),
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
    pub fn new<'a>(path: Option<&Path>, inputs: impl Iterator<Item = &'a Path>) -> anyhow::Result<Self> {
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else {
            return Ok(Self::Stdout(io::stdout()));
        };
        let cannot = || format!("cannot write {}", path.display());
        // A link is followed, and not replaced.
        let real = crate::input::real_path(path);
        if path.exists() {
            let files =
                crate::input::expand(&inputs.map(PathBuf::from).collect::<Vec<_>>()).unwrap_or_default();
            if files.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == real)) {
                bail!("{} is an input, and will not be overwritten", path.display());
            }
            if !path.is_file() {
                return Ok(Self::Stream(File::create(path).with_context(cannot)?, path.into()));
            }
        }
        let folder = real.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made by hand, so that it has the usual permissions and not those of a secret.
        let create = |path: &Path| File::create_new(path);
        let file =
            tempfile::Builder::new().prefix(".callstate-").make_in(folder, create).with_context(cannot)?;
        Ok(Self::File(file, real))
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self, Self::Stdout(_))
    }

    pub fn terminal(&self) -> Option<Terminal> {
        let Self::Stdout(stdout) = self else { return None };
        stdout.is_terminal().then(|| Terminal {
            width: terminal_size::terminal_size().map_or(80, |(width, _)| width.0.into()),
            colour: anstream::AutoStream::choice(stdout) != anstream::ColorChoice::Never,
        })
    }

    pub fn refuse_terminal(&self, what: &str) -> anyhow::Result<()> {
        if self.terminal().is_some() {
            bail!("{what} is not text; give -o FILE, or redirect the output");
        }
        Ok(())
    }

    /// Gives a file its name, with `.partial` added unless it is `whole`.
    pub fn finish(mut self, whole: bool) -> anyhow::Result<()> {
        self.flush()?;
        if let Self::File(file, mut path) = self {
            if !whole {
                path.add_extension("partial");
                say(format_args!("the output so far is in {}", path.display()));
            }
            file.persist(&path)
                .map_err(|error| error.error)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }

    fn explain(&self, error: io::Error) -> io::Error {
        let name = match self {
            Self::Stdout(_) | Self::Relay(_) => Path::new("standard output"),
            Self::Stream(_, path) | Self::File(_, path) => path,
        };
        io::Error::new(error.kind(), format!("cannot write {}: {error}", name.display()))
    }

    fn inner(&mut self) -> &mut dyn Write {
        match self {
            Self::Stdout(stdout) => stdout,
            Self::Stream(file, _) => file,
            Self::File(file, _) => file.as_file_mut(),
            Self::Relay(relay) => relay,
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner().write(bytes).map_err(|error| self.explain(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner().flush().map_err(|error| self.explain(error))
    }
}
