//! Tells which files continue one another, and which were captured side by side.
//!
//! LAPD and MTP2 frames carry no address, so only the file says which line they are from. Files that overlap in
//! time are different lines. A file that starts after others have ended continues the one with the likest name.

use std::collections::HashMap;

/// The name of the ring, for a file that dumpcap named `RING_00001_20260101120000.pcapng`.
pub fn ring_of(name: &str) -> Option<&str> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (rest, time) = name.rsplit_once('_')?;
    let (ring, number) = rest.rsplit_once('_')?;
    let numbered = number.len() >= 5 && digits(number) == number.len();
    (numbered && digits(time) == 14 && !time.contains(std::path::is_separator)).then_some(ring)
}

/// `name` without the counters and dates in its last part. A single digit stays, as it often names a line.
fn series_of(name: &str) -> String {
    let (folder, file) = name.split_at(name.rfind(std::path::is_separator).unwrap_or(0));
    let runs = file.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let kept = runs.filter(|run| run.len() == 1 || !run[0].is_ascii_digit());
    kept.fold(folder.to_owned(), |series, run| series + &String::from_utf8_lossy(run))
}

struct Line {
    /// Of its latest file.
    name: String,
    series: String,
}

pub struct Lines {
    lines: Vec<Line>,
    free: Vec<usize>,
    /// How many files of each series have not started.
    to_come: HashMap<String, usize>,
}

impl Lines {
    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let mut to_come = HashMap::new();
        names.for_each(|name| *to_come.entry(series_of(name)).or_default() += 1);
        Self { lines: Vec::new(), free: Vec::new(), to_come }
    }

    /// The line of the file that starts now.
    pub fn take(&mut self, name: &str) -> u32 {
        let series = series_of(name);
        // A line whose own series goes on is kept for it.
        let open_to = |line: &Line| line.series == series || self.to_come.get(&line.series) == Some(&0);
        let likeness = |line: &Line| line.name.bytes().zip(name.bytes()).take_while(|(a, b)| a == b).count();
        let best = (self.free.iter().map(|&index| &self.lines[index]).enumerate())
            .filter(|(_, line)| open_to(line))
            .max_by_key(|(_, line)| (line.series == series, likeness(line)))
            .map(|(place, _)| place);
        self.to_come.entry(series.clone()).and_modify(|count| *count -= 1);
        let line = Line { name: name.to_owned(), series };
        let Some(place) = best else {
            self.lines.push(line);
            return self.lines.len() as u32 - 1;
        };
        let index = self.free.remove(place);
        self.lines[index] = line;
        index as u32
    }

    pub fn release(&mut self, line: u32) {
        self.free.push(line as usize);
    }
}
