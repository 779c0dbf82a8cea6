//! Puts frames back in the order of cause and effect, where a tap has recorded one direction late.
//!
//! A frame that acknowledges data which the capture has not shown yet waits, and all later signalling waits behind
//! it. If the data comes, it goes just before that frame, which is close to where it belongs among the frames of
//! other links too. If it does not, all are read in the order of the capture, and the loss shows as a gap.
//!
//! Once [`Delays`](super::delays::Delays) are known, every frame waits, and the frames of late hosts pass the others.

use std::collections::VecDeque;
use std::time::Duration;

use crate::frame::{Frame, Stamp, Timestamp};

/// The most by which one direction can be late.
pub(super) const MAX_SKEW: Duration = Duration::from_millis(500);
const MAX_FRAMES: usize = 4096;
const MAX_BYTES: usize = 2 << 20;
/// How often one frame is put back. Numbers that contradict each other would otherwise go round in a circle.
const MAX_MOVES: u8 = 16;
/// After this many waits in vain the tap is taken to lose frames, and only one wait in `RETRY` is made.
const MAX_FAILURES: u32 = 8;
const RETRY: u32 = 32;

/// Whether two frames can be two recordings of one moment. A file without times has its frames 1 µs apart or less,
/// and says nothing about that.
pub(super) fn is_near(earlier: Stamp, later: Stamp) -> bool {
    let frames = if earlier.file == later.file { earlier.frame.abs_diff(later.frame) } else { 0 };
    let distance = earlier.time.distance(later.time);
    distance > Duration::from_micros(frames) && distance <= MAX_SKEW
}

/// What a protocol may do with the frame in hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Read,
    /// Read it, or ask for a [`Wait`].
    ReadOrWait,
    /// Others wait before it: give its [`Position`], and change nothing.
    Locate,
}

/// Which way a frame went, and which numbers its data has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    /// Any number for one direction of a connection, an association or a D channel. Its frames keep their order.
    pub direction: u64,
    /// Any number for the frames of that direction that are numbered together.
    pub stream: u64,
    pub first: u32,
    /// How many numbers it uses.
    pub count: u32,
    /// How late the frames of its sender are recorded, in nanoseconds.
    pub delay: i64,
}

impl Position {
    /// In a direction that has one count of numbers.
    pub fn new(stream: u64, first: u32, count: u32) -> Self {
        Self { direction: stream, stream, first, count, delay: 0 }
    }
}

/// Why a frame is not read yet.
#[derive(Clone, Copy, Debug)]
pub(super) enum Wait {
    /// It acknowledges the numbers `due..until` of `stream`, which have `bits` bits.
    Data { stream: u64, due: u32, until: u32, bits: u32 },
    /// The frames of this long are needed to tell which link it belongs to.
    Link(Duration),
}

/// A copy of a frame that waits.
#[derive(Debug)]
pub(super) struct Held {
    header: Frame<'static>,
    data: Vec<u8>,
    pub position: Position,
    moves: u8,
}

impl Held {
    pub fn new(frame: &Frame<'_>) -> Self {
        let position = Position::default();
        Self { header: Frame { data: &[], ..*frame }, data: frame.data.to_vec(), position, moves: 0 }
    }

    pub fn frame(&self) -> Frame<'_> {
        Frame { data: &self.data, ..self.header }
    }

    fn corrected_time(&self) -> i64 {
        self.header.at.time.0.saturating_sub(self.position.delay)
    }
}

/// What to do next with the frames that wait.
pub(super) enum Step {
    Stop,
    Read(Held, Mode),
    /// Data has been put before the frame of this time.
    Moved(Timestamp),
}

#[derive(Debug, Default)]
pub(super) struct Queue {
    frames: VecDeque<Held>,
    bytes: usize,
    /// What the first frame waits for.
    wait: Option<Wait>,
    /// How many frames are known not to end that wait.
    searched: usize,
    /// Waits for data in a row that were in vain or were not made.
    failures: u32,
}

impl Queue {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    /// True if the frame has passed another.
    pub fn push(&mut self, held: Held, position: Position) -> bool {
        let held = Held { position, ..held };
        let is_passed = |other: &&Held| {
            other.position.delay < position.delay && other.corrected_time() > held.corrected_time()
        };
        let passed = self.frames.range(self.fixed()..).rev().take_while(is_passed).count();
        let index = self.frames.len() - passed;
        (self.bytes, self.searched) = (self.bytes + held.data.len(), self.searched.min(index));
        self.frames.insert(index, held);
        passed > 0
    }

    /// For when the delays have changed.
    pub fn sort(&mut self) {
        self.searched = self.fixed();
        self.frames.make_contiguous()[self.searched..].sort_by_key(Held::corrected_time);
    }

    /// A first frame that waits for something keeps its place.
    fn fixed(&self) -> usize {
        self.wait.is_some().into()
    }

    /// Makes `held` the first frame.
    pub fn block(&mut self, held: Held, position: Position, wait: Wait) {
        self.bytes += held.data.len();
        self.frames.push_front(Held { position, ..held });
        (self.wait, self.searched) = (Some(wait), 1);
    }

    pub fn frames_mut(&mut self) -> impl Iterator<Item = &mut Held> {
        self.frames.iter_mut()
    }

    /// `now` is the time of the newest frame, or nothing if no more will be waited for.
    pub fn step(&mut self, now: Option<Timestamp>, has_late_hosts: bool) -> Step {
        let Some(first) = self.frames.front() else { return Step::Stop };
        let has_room = self.frames.len() < MAX_FRAMES && self.bytes < MAX_BYTES;
        let waited = now.filter(|_| has_room).map_or(Duration::MAX, |now| now.distance(first.header.at.time));
        match self.wait {
            Some(Wait::Link(limit)) if waited <= limit => Step::Stop,
            None if has_late_hosts && waited <= MAX_SKEW => Step::Stop,
            None | Some(Wait::Link(_)) => Step::Read(self.pop(), Mode::ReadOrWait),
            Some(Wait::Data { stream, due, until, bits }) => {
                let is_tried = first.moves < MAX_MOVES
                    && (self.failures < MAX_FAILURES || self.failures.is_multiple_of(RETRY));
                let lead = |number: u32| (number.wrapping_sub(due) << (32 - bits)) as i32 >> (32 - bits);
                let is_new = |&Position { stream: own, first, count, .. }: &Position| {
                    own == stream && count > 0 && lead(first.wrapping_add(count)) > 0
                };
                let end = if is_tried { self.frames.len() } else { 0 };
                match (self.searched..end).find(|&index| is_new(&self.frames[index].position)) {
                    Some(index) if self.fills(index, |first| lead(first) < lead(until)) => {
                        let time = first.header.at.time;
                        self.bring_forward(index);
                        Step::Moved(time)
                    }
                    None if is_tried && waited <= MAX_SKEW => {
                        self.searched = end;
                        Step::Stop
                    }
                    _ => {
                        self.failures = self.failures.wrapping_add(1);
                        Step::Read(self.pop(), Mode::Read)
                    }
                }
            }
        }
    }

    fn fills(&self, index: usize, is_acknowledged: impl Fn(u32) -> bool) -> bool {
        let [first, data] = [0, index].map(|index| &self.frames[index]);
        is_acknowledged(data.position.first) && data.header.at.time.distance(first.header.at.time) <= MAX_SKEW
    }

    /// Moves the frame at `index`, with the earlier ones of its direction, to the front.
    fn bring_forward(&mut self, index: usize) {
        let direction = self.frames[index].position.direction;
        self.frames[0].moves += 1;
        let (late, others): (Vec<_>, Vec<_>) =
            self.frames.drain(..=index).partition(|held| held.position.direction == direction);
        late.into_iter().chain(others).rev().for_each(|held| self.frames.push_front(held));
        (self.wait, self.failures) = (None, 0);
    }

    fn pop(&mut self) -> Held {
        let held = self.frames.pop_front().expect("`step` has seen a first frame");
        (self.bytes, self.wait) = (self.bytes - held.data.len(), None);
        held
    }
}
