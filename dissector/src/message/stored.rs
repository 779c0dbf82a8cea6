//! Messages of a D channel that have been read, kept without their borrows so that another thread can take them up.

use std::mem::MaybeUninit;

use super::codec::tree::StoredNode;
use super::codes::Notification;
use super::outline::Outline;
use super::rose::Record;
use super::{Buffers, Damage, Message};

/// What few messages have beyond their outline.
#[derive(Debug)]
struct Tail {
    damage: Option<Damage>,
    /// How many nodes, components and notifications.
    lengths: [usize; 3],
}

/// Each kind of item is in one list, so that another core reads it in order.
#[derive(Debug, Default)]
pub(crate) struct StoredMessages {
    outlines: Vec<Outline>,
    tails: Vec<Tail>,
    nodes: Vec<StoredNode>,
    components: Vec<Record>,
    notifications: Vec<Notification>,
    /// How many outlines, nodes and components it had when it was last cleared.
    used: [usize; 3],
    /// Reused by each message in turn.
    buffers: Buffers,
}

impl StoredMessages {
    /// Reads a message as [`Message::read_d_channel`] does, and keeps it. Gives the number of bytes that this takes.
    #[inline(always)]
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        let outline = self.outlines.push_mut(Outline::EMPTY);
        let damage = outline.read(bytes, false, &mut self.buffers);
        outline.has_tail = damage.is_some() || !self.buffers.is_empty();
        size_of::<Outline>() + if outline.has_tail { self.push_tail(bytes, damage) } else { 0 }
    }

    #[inline(never)]
    fn push_tail(&mut self, bytes: &[u8], damage: Option<Damage>) -> usize {
        self.buffers.bind_as_shown(bytes);
        let Buffers { tree, components, notifications } = &self.buffers;
        let nodes = tree.stored();
        self.tails.push(Tail { damage, lengths: [nodes.len(), components.len(), notifications.len()] });
        self.nodes.extend_from_slice(nodes);
        self.components.extend_from_slice(components);
        self.notifications.extend_from_slice(notifications);
        let size =
            size_of::<Tail>() + size_of_val(nodes) + size_of_val(&components[..]) + notifications.len();
        self.buffers.clear();
        size
    }

    pub fn unread(&self) -> Unread<'_> {
        let Self { outlines, tails, nodes, components, notifications, .. } = self;
        Unread { outlines, tails, nodes, components, notifications }
    }

    pub fn clear(&mut self) {
        self.used = [self.outlines.len(), self.nodes.len(), self.components.len()];
        self.outlines.clear();
        self.tails.clear();
        self.nodes.clear();
        self.components.clear();
        self.notifications.clear();
    }

    /// As [`Batch::reclaim`](crate::Batch::reclaim).
    pub fn reclaim(&mut self) {
        let [outlines, nodes, components] = self.used;
        write_over(&mut self.outlines, outlines);
        write_over(&mut self.nodes, nodes);
        write_over(&mut self.components, components);
    }
}

/// Fills the memory of up to `count` more items of a list.
pub(crate) fn write_over<T>(list: &mut Vec<T>, count: usize) {
    list.spare_capacity_mut().iter_mut().take(count).for_each(|item| *item = MaybeUninit::zeroed());
}

/// The stored messages that have not been taken up yet.
pub(crate) struct Unread<'a> {
    outlines: &'a [Outline],
    tails: &'a [Tail],
    nodes: &'a [StoredNode],
    components: &'a [Record],
    notifications: &'a [Notification],
}

const STORED: &str = "each message is taken up once, in the order in which they were stored";

impl Unread<'_> {
    /// Does for a new message what [`Message::read_d_channel`] would. It must have the bytes of the next stored one.
    #[inline(always)]
    pub fn fill(&mut self, message: &mut Message<'_>) {
        let outline = self.outlines.split_off_first().expect(STORED);
        message.fill(outline);
        if outline.has_tail {
            message.damage = self.take_tail(&mut message.buffers);
        }
    }

    #[inline(never)]
    fn take_tail(&mut self, buffers: &mut Buffers) -> Option<Damage> {
        let &Tail { damage, lengths: [nodes, components, notifications] } =
            self.tails.split_off_first().expect(STORED);
        buffers.tree.restore(self.nodes.split_off(..nodes).expect(STORED));
        buffers.components.extend_from_slice(self.components.split_off(..components).expect(STORED));
        buffers.notifications.extend_from_slice(self.notifications.split_off(..notifications).expect(STORED));
        damage
    }
}
