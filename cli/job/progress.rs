//! The progress bar of a long run.

use std::io::{IsTerminal, stderr, stdout};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A run that is over by then shows no bar.
const DELAY: Duration = Duration::from_millis(700);

pub struct Progress {
    /// The size of the input, where a bar is wanted.
    total: Option<u64>,
    began: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// A bar would be torn by records that stream to the same terminal.
    pub fn new(total: Option<u64>, quiet: bool, streams_to_stdout: bool) -> Self {
        let wanted = !quiet && stderr().is_terminal() && !(streams_to_stdout && stdout().is_terminal());
        Self { total: total.filter(|_| wanted), began: Instant::now(), bar: None }
    }

    pub fn update(&mut self, position: u64) {
        if let Some(total) = self.total.filter(|_| self.began.elapsed() > DELAY) {
            let bar = self.bar.get_or_insert_with(|| {
                let style =
                    ProgressStyle::with_template("{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left");
                let bar =
                    ProgressBar::new(total).with_position(position).with_finish(ProgressFinish::AndClear);
                bar.reset_eta();
                bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
            bar.set_position(position);
        }
    }
}
