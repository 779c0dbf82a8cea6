//! What the transport has found, packed for the tracker's thread.

use anyhow::Result;
use callstate_dissector::Pdus;
use callstate_dissector::frame::{Stamp, Timestamp};
use callstate_dissector::transport::{Carrier, Closure};

use super::Observer;
use super::pass::Pass;
use crate::input::Consumer;

/// A batch is full at any of these. Progress is an event, so even a batch of media is not held for long.
const MAX_MESSAGES: usize = 4096;
const MAX_BYTES: usize = 64 << 10;
const MAX_EVENTS: usize = 256;

/// Anything but a message.
pub enum Event {
    Gap(Carrier),
    Closed(Carrier, Stamp, Closure),
    Clock(Timestamp),
    File(u32, String),
    Precision(u32, u8),
    Progress(u64),
    Idle,
}

impl Event {
    pub fn apply(self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        match self {
            Self::Gap(carrier) => pass.engine.gap(carrier),
            Self::Closed(carrier, at, closure) => pass.engine.closed(carrier, at, closure, &mut pass.sink),
            Self::Clock(now) => pass.engine.tick(now, &mut pass.sink),
            Self::File(file, name) => pass.file(file, &name),
            Self::Precision(file, digits) => pass.precision(file, digits),
            Self::Progress(bytes) => pass.progress(bytes)?,
            Self::Idle => pass.idle()?,
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Batch {
    pub messages: Pdus,
    /// Each after the number of messages before it.
    events: Vec<(usize, Event)>,
}

impl Batch {
    pub fn add_event(&mut self, event: Event) {
        self.events.push((self.messages.count(), event));
    }

    #[inline]
    pub fn is_full_of_messages(&self) -> bool {
        self.messages.count() >= MAX_MESSAGES || self.messages.size() >= MAX_BYTES
    }

    pub fn is_full_of_events(&self) -> bool {
        self.events.len() >= MAX_EVENTS
    }

    /// Gives everything to the tracker in its order, and leaves the batch empty.
    pub fn replay(&mut self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        for (before, event) in self.events.drain(..) {
            pass.engine.pdus(&mut self.messages, before, &mut pass.sink);
            event.apply(pass)?;
        }
        pass.engine.pdus(&mut self.messages, usize::MAX, &mut pass.sink);
        self.messages.clear();
        Ok(())
    }
}
