//! Writes the frames and blocks of any inputs as one pcapng.
//!
//! Interfaces keep the numbers that the reader gave them, so the ids of calls and sessions stay the same. A new
//! section begins only where an input begins one, brings other capture comments, or describes an interface anew.

use std::io::Write;

use anyhow::Result;
use callstate_dissector::frame::Frame;
use foldhash::HashMap;

use super::block::{Builder, COMMENT};
use super::spool::Page;
use crate::input::pcapng::{
    BYTE_ORDER_MAGIC, ENHANCED_PACKET, INTERFACE, Interface, OBSOLETE_PACKET, SECTION, SIMPLE_PACKET,
    STATISTICS, options,
};
use crate::input::{ByteOrder, Format, MARK, Origin};
use crate::output::{Destination, Ending};
use crate::text::{counted, say};
use crate::worker::Worker;

const BUFFER: usize = 256 << 10;
/// The size of a write. For larger ones the kernel takes large pages, which a virtual machine may have to fetch.
const PIECE: usize = 64 << 10;
const RESOLUTION: u16 = 9;
const TIME_OFFSET: u16 = 14;
/// Speed, time zone, time offset, and the speed of each direction.
const NUMERIC_IN_INTERFACE: [u16; 5] = [8, 10, TIME_OFFSET, 16, 17];
/// Flags, drop count, packet id and queue.
const NUMERIC_IN_PACKET: [u16; 4] = [2, 4, 5, 6];
const SECTION_OPTIONS: usize = 24;
const INTERFACE_OPTIONS: usize = 16;
const STATISTICS_OPTIONS: usize = 20;
/// The start and the end of the capture.
const TIMES_IN_STATISTICS: [u16; 2] = [2, 3];
const ETHERNET: u16 = 1;

pub struct Pcapng {
    /// With a thread, the kernel copies one buffer while the next is made.
    outlet: Worker<Destination, Vec<u8>>,
    buffer: Vec<u8>,
    /// That of the first input.
    order: Option<ByteOrder>,
    /// The header and the interface blocks of the section in hand.
    section: Vec<u8>,
    interfaces: Vec<Vec<u8>>,
    /// By number, the interfaces of shifted inputs as those described them.
    shifted: HashMap<u32, Interface>,
    /// How many of those blocks are written. They wait for a packet, so that no section is left empty.
    written: usize,
    is_blank: bool,
    /// Whether the capture has had more than one file.
    is_merged: bool,
    /// Blocks whose byte order is not the output's, and whose layout is not known.
    left_out: u64,
}

impl Pcapng {
    pub fn new(destination: Destination, threads: usize) -> Self {
        Self {
            outlet: Worker::new(destination, write_out, threads),
            buffer: Vec::with_capacity(2 * BUFFER),
            order: None,
            section: Vec::new(),
            interfaces: Vec::new(),
            shifted: HashMap::default(),
            written: 0,
            is_blank: true,
            is_merged: false,
            left_out: 0,
        }
    }

    /// Takes any block that holds no packet.
    pub fn block(&mut self, origin: &Origin) {
        if !self.describe(origin) {
            self.other(origin);
        }
    }

    /// Takes what `origin` says about sections and interfaces. False if it is a block of another kind.
    pub fn describe(&mut self, origin: &Origin) -> bool {
        let (order, from, bytes) = (*self.order.get_or_insert(origin.order), origin.order, origin.bytes);
        self.is_merged |= origin.follows_file;
        let mut block = Vec::new();
        match (origin.format, from.u32(bytes, 0)) {
            (Format::Pcapng, SECTION) => {
                self.begin_section(origin);
                return true;
            }
            (Format::Pcapng, INTERFACE) => {
                let mut builder = Builder::new(&mut block, order, INTERFACE);
                builder.halves([from.u16(bytes, 8), 0]).words([from.u32(bytes, 12)]);
                let is_kept = |code| origin.shift == 0 || ![RESOLUTION, TIME_OFFSET].contains(&code);
                let kept = options(bytes, INTERFACE_OPTIONS, from).filter(|&(code, _)| is_kept(code));
                builder.copy(kept, from, &NUMERIC_IN_INTERFACE);
                if origin.shift != 0 {
                    builder.option(RESOLUTION, &[9]);
                    self.shifted.extend(Interface::parse(bytes, from).map(|it| (origin.interface, it)));
                }
                builder.end();
            }
            (Format::Pcapng, _) => return false,
            (Format::Pcap, _) => {
                let mut builder = Builder::new(&mut block, order, INTERFACE);
                builder.halves([from.u32(bytes, 20) as u16, 0]).words([from.u32(bytes, 16)]);
                builder.option(RESOLUTION, &[if origin.shift == 0 { origin.digits } else { 9 }]).end();
            }
        }
        match self.interfaces.get_mut(origin.interface as usize) {
            Some(known) if *known == block => {}
            Some(known) => (*known, self.written) = (block, 0),
            None => self.interfaces.resize(origin.interface as usize + 1, block),
        }
        true
    }

    fn begin_section(&mut self, origin: &Origin) {
        let order = self.order.unwrap_or_default();
        let comments =
            |block, order| options(block, SECTION_OPTIONS, order).filter(|option| option.0 == COMMENT);
        let new: Vec<_> = comments(origin.bytes, origin.order).collect();
        let old: Vec<_> =
            if self.section.is_empty() { Vec::new() } else { comments(&self.section, order).collect() };
        if self.is_merged && new.iter().all(|comment| old.contains(comment)) {
            return;
        }
        // The comments of a header that has not been written would be lost with it.
        let unwritten = old.into_iter().filter(|comment| self.written == 0 && !new.contains(comment));
        let mut section = Vec::new();
        let all = unwritten.chain(options(origin.bytes, SECTION_OPTIONS, origin.order));
        section_header(&mut section, order).copy(all, origin.order, &[]).end();
        (self.section, self.written) = (section, 0);
        if !self.is_merged {
            self.interfaces.clear();
        }
    }

    /// Writes a block that is neither a packet nor a description: names, statistics, secrets and the like.
    pub fn other(&mut self, origin: &Origin) {
        if Some(origin.order) != self.order {
            self.left_out += 1;
            return;
        }
        self.write_descriptions();
        let (start, order, bytes) = (self.buffer.len(), origin.order, origin.bytes);
        self.buffer.extend_from_slice(bytes);
        if order.u32(bytes, 0) != STATISTICS || bytes.len() < STATISTICS_OPTIONS + 4 {
            return;
        }
        let mut put = |at, word: u32| {
            self.buffer[start + at..][..4].copy_from_slice(&order.arrange(word.to_le_bytes()))
        };
        put(8, origin.interface);
        if let Some(interface) = self.shifted.get(&origin.interface).filter(|_| origin.shift != 0) {
            let times = options(bytes, STATISTICS_OPTIONS, order)
                .filter(|(code, value)| TIMES_IN_STATISTICS.contains(code) && value.len() == 8)
                .map(|(_, value)| value.as_ptr().addr() - bytes.as_ptr().addr());
            for at in times.chain([12]) {
                let ticks = u64::from(order.u32(bytes, at)) << 32 | u64::from(order.u32(bytes, at + 4));
                let nanoseconds = interface.time(ticks).saturating_add(origin.shift).max(0);
                put(at, (nanoseconds >> 32) as u32);
                put(at + 4, nanoseconds as u32);
            }
        }
    }

    /// Writes a packet. `comments`, if given, take the place of those that an earlier run gave it.
    #[inline]
    pub fn packet(&mut self, frame: &Frame, origin: &Origin, comments: Option<&Page>) {
        if self.written <= self.interfaces.len() {
            self.write_descriptions();
        }
        let (order, from, bytes) = (self.order.unwrap_or_default(), origin.order, origin.bytes);
        let kind = if origin.format == Format::Pcapng { from.u32(bytes, 0) } else { 0 };
        let added = comments.filter(|comments| !comments.is_empty());
        // A simple block has no room for an interface, a time or a comment.
        if kind == SIMPLE_PACKET && origin.interface == 0 && added.is_none() && origin.shift == 0 {
            let mut builder = Builder::new(&mut self.buffer, order, SIMPLE_PACKET);
            return builder.words([frame.original_length]).bytes(frame.data).end();
        }
        let is_timed = matches!(kind, ENHANCED_PACKET | OBSOLETE_PACKET);
        let nanoseconds = frame.at.time.0.max(0) as u64;
        let ticks = match origin.digits {
            _ if origin.shift != 0 => nanoseconds,
            _ if is_timed => u64::from(from.u32(bytes, 12)) << 32 | u64::from(from.u32(bytes, 16)),
            6 => nanoseconds / 1000,
            digits => nanoseconds / 10u64.pow(9 - u32::from(digits)),
        };
        let mut builder;
        if let (OBSOLETE_PACKET, Ok(interface)) = (kind, origin.interface.try_into()) {
            builder = Builder::new(&mut self.buffer, order, OBSOLETE_PACKET);
            builder.halves([interface, from.u16(bytes, 10)]);
        } else {
            builder = Builder::new(&mut self.buffer, order, ENHANCED_PACKET);
            builder.words([origin.interface]);
        }
        builder.words([(ticks >> 32) as u32, ticks as u32, frame.data.len() as u32, frame.original_length]);
        builder.bytes(frame.data);
        if is_timed {
            let is_replaced = |code, value: &[u8]| {
                comments.is_some() && code == COMMENT && value.starts_with(MARK.as_bytes())
            };
            let own = options(bytes, 28 + frame.data.len().next_multiple_of(4), from);
            builder.copy(own.filter(|&(code, value)| !is_replaced(code, value)), from, &NUMERIC_IN_PACKET);
        }
        if let Some(added) = added {
            for (_, comment) in added.iter() {
                builder.option(COMMENT, comment);
            }
        }
        builder.end();
    }

    #[cold]
    fn write_descriptions(&mut self) {
        if self.section.is_empty() {
            section_header(&mut self.section, self.order.unwrap_or_default()).end();
        }
        let blocks = std::iter::once(&self.section).chain(&self.interfaces);
        blocks.skip(self.written).for_each(|block| self.buffer.extend_from_slice(block));
        (self.written, self.is_blank) = (1 + self.interfaces.len(), false);
    }

    /// With `--separate`, the next capture numbers its interfaces from 0 again.
    pub fn end_capture(&mut self) {
        if !self.interfaces.is_empty() && (self.written > 0 || self.is_blank) {
            self.write_descriptions();
        }
        self.section.clear();
        self.interfaces.clear();
        (self.written, self.is_merged) = (0, false);
    }

    /// Passes on a full buffer or, when the input is `idle`, all that there is.
    pub fn checkpoint(&mut self, idle: bool) -> Result<()> {
        if idle || self.buffer.len() >= BUFFER {
            // The kernel takes whole, aligned blocks faster.
            let length = self.buffer.len() - if idle { 0 } else { self.buffer.len() % PIECE };
            let rest = self.buffer.split_off(length);
            self.outlet.send(&mut self.buffer)?;
            self.buffer.extend_from_slice(&rest);
        }
        Ok(())
    }

    pub fn finish(mut self, ending: Ending) -> Result<()> {
        if self.is_blank {
            // Some readers refuse a file with no interface.
            self.write_descriptions();
            let mut builder = Builder::new(&mut self.buffer, self.order.unwrap_or_default(), INTERFACE);
            builder.halves([ETHERNET, 0]).words([0]).end();
        }
        if self.left_out > 0 {
            let blocks = counted(self.left_out, "block");
            say(format_args!("left out {blocks} of names or statistics: the inputs differ in byte order"));
        }
        self.checkpoint(true)?;
        self.outlet.finish()?.finish(ending)
    }
}

fn write_out(destination: &mut Destination, buffer: &mut Vec<u8>) -> Result<()> {
    buffer.chunks(PIECE).try_for_each(|piece| destination.write_all(piece))?;
    buffer.clear();
    Ok(destination.flush()?)
}

/// Version 1.0, of unknown length.
fn section_header(out: &mut Vec<u8>, order: ByteOrder) -> Builder<'_> {
    let mut builder = Builder::new(out, order, SECTION);
    builder.words([BYTE_ORDER_MAGIC]).halves([1, 0]).words([u32::MAX; 2]);
    builder
}
