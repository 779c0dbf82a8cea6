//! Interleaves sources by time. A source is opened only when its first frame is due.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use callstate_dissector::frame::{Frame, Stamp, Timestamp, link_type};

use super::chunk::{Chunk, Kind, Record, Shape, Trouble};
use super::convert::SharedNotes;
use super::pipe::{Drain, POLL};
use super::probes::Probes;
use super::source::{CHUNK, Fed, Feed, SMALL_CHUNK, Source};
use super::{Consumer, Format, Lines, Options, Origin, Report, marks, pcapng};

/// How long a silent live source may hold back the others.
const TIMEOUT: Duration = Duration::from_secs(2);
/// Input that trickles in with no pause as long as `POLL` still counts as idle this often.
const IDLE_INTERVAL: Duration = Duration::from_millis(250);
/// Sources beyond this many at once get small buffers and no thread.
const FEW: usize = 8;

/// The time of a source's next record, then the source's rank: at equal times, the earlier file goes first.
type Turn = (i64, usize);

/// A source that is being read.
struct Cursor {
    feed: Feed,
    live: bool,
    probe: usize,
    chunk: Chunk,
    /// The index and the offset of the next record in `chunk`.
    next: usize,
    offset: usize,
    file: u32,
    follows_file: bool,
    shift: i64,
    frames: u64,
    /// The file is a log, or was written from one.
    is_from_log: bool,
    notes: Option<SharedNotes>,
}

struct Merge<'a, C> {
    options: &'a Options,
    consumer: &'a mut C,
    cursors: BTreeMap<usize, Cursor>,
    turns: BinaryHeap<Reverse<Turn>>,
    /// Live sources that the others no longer wait for.
    silent: Vec<usize>,
    probes: Probes,
    /// The numbers of the files that have been opened.
    files: Range<u32>,
    bytes_read: u64,
    last_idle: Instant,
    drain: Drain,
    logs: Vec<(String, SharedNotes)>,
    report: Report,
}

pub fn run(
    sources: Vec<Source>,
    first_file: u32,
    options: &Options,
    consumer: &mut impl Consumer,
) -> Result<Report> {
    let mut merge = Merge {
        options,
        consumer,
        cursors: BTreeMap::new(),
        turns: BinaryHeap::new(),
        silent: Vec::new(),
        probes: Probes::new(sources.iter().map(|source| source.name.as_str())),
        files: first_file..first_file,
        bytes_read: 0,
        last_idle: Instant::now(),
        drain: Drain::default(),
        logs: Vec::new(),
        report: Report::default(),
    };
    let mut waiting = sources.into_iter().enumerate().peekable();
    while !merge.stopped() {
        for rank in mem::take(&mut merge.silent) {
            merge.queue(rank, if merge.turns.is_empty() { POLL } else { Duration::ZERO })?;
        }
        let due = merge.turns.peek().map(|turn| turn.0);
        let starts = |(rank, source): &(usize, Source)| (source.start, *rank);
        if let Some((rank, source)) = waiting.next_if(|next| due.is_none_or(|due| starts(next) < due)) {
            merge.start(rank, source)?;
        } else if let Some(Reverse((_, rank))) = merge.turns.pop() {
            let rivals = merge.turns.peek().map(|turn| turn.0).into_iter().chain(waiting.peek().map(starts));
            let until = match rivals.min() {
                Some((time, rival)) if rival < rank => time.saturating_sub(1),
                Some((time, _)) => time,
                None => i64::MAX,
            };
            if let Some(cursor) = merge.cursors.get_mut(&rank) {
                cursor.deliver(until, &mut merge.probes, &options.lines, merge.consumer)?;
            }
            merge.report.steps += 1;
            merge.queue(rank, TIMEOUT)?;
        } else if merge.silent.is_empty() {
            break;
        }
    }
    merge.report.interrupted = merge.is_interrupted();
    merge.report.logs = merge.logs.into_iter().map(|(name, notes)| (name, notes.get().clone())).collect();
    Ok(merge.report)
}

impl<C: Consumer> Merge<'_, C> {
    fn is_interrupted(&self) -> bool {
        self.options.stop.load(Ordering::Relaxed) || self.options.max_steps == Some(self.report.steps)
    }

    fn stopped(&mut self) -> bool {
        self.is_interrupted() && (self.cursors.values().all(|cursor| !cursor.live) || self.drain.is_over())
    }

    fn start(&mut self, rank: usize, mut source: Source) -> Result<()> {
        let (live, probe, few) =
            (source.can_block(), self.probes.take(&source.name), self.cursors.len() < FEW);
        if !few {
            source.chunk_size = SMALL_CHUNK;
        }
        // Plain bytes cost less to read than to fetch from another core, unless that core has nothing else to do.
        let busy_threads = if source.is_compressed { 1 } else { 2 };
        let worth_a_thread = few && self.options.threads > busy_threads && source.size > CHUNK as u64;
        // A live source always has a thread, so that a blocked read cannot keep the program from stopping.
        let feed = if live || worth_a_thread { Feed::ahead(source)? } else { Feed::Direct(Box::new(source)) };
        let chunk = Chunk::default();
        let cursor = Cursor {
            feed,
            live,
            probe,
            chunk,
            next: 0,
            offset: 0,
            file: 0,
            follows_file: false,
            shift: 0,
            frames: 0,
            is_from_log: false,
            notes: None,
        };
        self.cursors.insert(rank, cursor);
        self.queue(rank, TIMEOUT)
    }

    /// Gives a source its next turn, reading on where its chunk is spent.
    fn queue(&mut self, rank: usize, timeout: Duration) -> Result<()> {
        let mut waiting_since = None;
        while !self.stopped() {
            let Some(cursor) = self.cursors.get_mut(&rank) else { break };
            if let Some(record) = cursor.chunk.records.all.get(cursor.next) {
                self.turns.push(Reverse((record.time, rank)));
                break;
            }
            match cursor.chunk.trouble.take() {
                Some(Trouble::Damage(line)) => self.report.damage.push(line),
                Some(Trouble::Unreadable(line)) => bail!(line),
                None => {}
            }
            let is_idle_due = || waiting_since.is_none() && self.last_idle.elapsed() > IDLE_INTERVAL;
            let wait =
                if cursor.live && (timeout.is_zero() || is_idle_due()) { Duration::ZERO } else { POLL };
            match cursor.feed.next(&mut cursor.chunk, wait) {
                Fed::Chunk => {
                    (cursor.next, cursor.offset) = (0, 0);
                    self.drain.note_data();
                    if let Some((name, shift)) = cursor.chunk.opens.take() {
                        (cursor.file, cursor.shift, cursor.frames) = (self.files.end, shift, 0);
                        (cursor.follows_file, cursor.is_from_log) = (!self.files.is_empty(), false);
                        self.consumer.file(cursor.file, &name);
                        self.files.end += 1;
                        cursor.notes = cursor.chunk.notes.take();
                        self.logs.extend(cursor.notes.clone().map(|notes| (name, notes)));
                    }
                    self.bytes_read += cursor.chunk.cost;
                    self.consumer.progress(self.bytes_read)?;
                }
                Fed::End => {
                    self.probes.release(cursor.probe);
                    self.cursors.remove(&rank);
                }
                Fed::Nothing if !cursor.live => {}
                Fed::Nothing => {
                    self.drain.note_silence();
                    if waiting_since.is_none() && !timeout.is_zero() {
                        self.last_idle = Instant::now();
                        self.consumer.idle()?;
                    }
                    if waiting_since.get_or_insert_with(Instant::now).elapsed() >= timeout {
                        self.silent.push(rank);
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Cursor {
    /// Hands over the next record, and those after it in the chunk up to the time `until`.
    fn deliver(
        &mut self,
        until: i64,
        probes: &mut Probes,
        lines: &Lines,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let Self { file, follows_file, shift, probe, .. } = *self;
        let (format, mut rest) = (self.chunk.format, &self.chunk.bytes[self.offset..]);
        let until = until.max(self.chunk.records.all[self.next].time);
        for (shape, run) in self.chunk.records.runs(self.next) {
            let due = if until == i64::MAX {
                run
            } else {
                run.split(|record| record.time > until).next().unwrap_or(run)
            };
            if shape.kind == Kind::Interface {
                let block = Some(&rest[..run[0].length as usize]).filter(|_| format == Format::Pcapng);
                let name = block.and_then(|block| marks::link_name(block, shape.order));
                self.is_from_log |= name.is_some();
                probes.describe(probe, shape.interface, name);
                if let (Some(notes), Some(name @ [_, ..])) = (&self.notes, name)
                    && matches!(shape.order.u16(rest, 8).into(), link_type::LINUX_LAPD | link_type::LAPD)
                {
                    let name = String::from_utf8_lossy(name).into();
                    notes.get().d_channels.push((probes.number(probe, shape.interface), name));
                }
            }
            let (Shape { digits, order, .. }, interface) = (shape, probes.number(probe, shape.interface));
            let origin = Origin { digits, follows_file, format, order, interface, shift, bytes: &[] };
            if shape.kind != Kind::Packet {
                for record in due {
                    let bytes = take(&mut rest, record);
                    if self.is_from_log
                        && let Some(mut expiry) = marks::timer(bytes, order)
                    {
                        (expiry.interface, expiry.time) = (interface, Timestamp(record.time));
                        consumer.timer(Stamp { file, frame: self.frames, time: expiry.time }, &expiry);
                    }
                    consumer.block(&Origin { bytes, ..origin })?;
                }
            } else if !due.is_empty() {
                consumer.precision(file, digits);
                if self.is_from_log {
                    let mut blocks = rest;
                    let end = |record: &Record| usize::from(shape.header) + record.captured as usize;
                    let line = |record| {
                        let lines = marks::lines(take(&mut blocks, record), end(record), order);
                        lines.and_then(|lines| (*lines.start()).try_into().ok()).unwrap_or(0)
                    };
                    lines.add(file, self.frames + 1, due.iter().map(line));
                }
                rest = deliver_packets(
                    due,
                    shape,
                    (file, self.frames),
                    // A log has both directions in their true order.
                    !self.is_from_log,
                    Origin { bytes: rest, ..origin },
                    consumer,
                )?;
            }
            self.next += due.len();
            self.frames += if shape.kind.has_number() { due.len() as u64 } else { 0 };
            if due.len() < run.len() {
                break;
            }
        }
        self.offset = self.chunk.bytes.len() - rest.len();
        Ok(())
    }
}

#[inline(always)]
fn take<'a>(rest: &mut &'a [u8], record: &Record) -> &'a [u8] {
    let bytes;
    (bytes, *rest) = rest.split_at(record.length as usize);
    bytes
}

/// The loop that every frame goes through. `origin` has the bytes from the first on, and what is left is returned.
#[inline(never)]
fn deliver_packets<'a>(
    records: &[Record],
    shape: Shape,
    (file, frame): (u32, u64),
    may_wait: bool,
    origin: Origin<'a>,
    consumer: &mut impl Consumer,
) -> Result<&'a [u8]> {
    let (mut rest, header) = (origin.bytes, usize::from(shape.header));
    // The frames of other link types say who sent them, or need not.
    let has_direction = origin.format == Format::Pcapng
        && matches!(shape.link_type.into(), link_type::LAPD | link_type::WIRESHARK_UPPER_PDU);
    // Only what changes is stored anew: a copy of fields that were just stored in other widths stalls the processor.
    let mut frame = Frame::new(Stamp { file, frame, ..Stamp::default() }, shape.link_type.into(), &[]);
    (frame.interface, frame.may_wait) = (origin.interface, may_wait);
    for record in records {
        let bytes = take(&mut rest, record);
        (frame.at.frame, frame.at.time) = (frame.at.frame + 1, Timestamp(record.time));
        (frame.data, frame.original_length) =
            (&bytes[header..header + record.captured as usize], record.original);
        if has_direction {
            frame.direction = pcapng::direction(bytes, header + frame.data.len(), shape.order);
        }
        consumer.frame(&frame, &Origin { bytes, ..origin })?;
    }
    Ok(rest)
}
