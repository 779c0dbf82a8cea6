//! The costly part of decoding, done before a message's turn has come, and so on any thread.

use super::codec::tree::Entry;
use super::rose::Record;
use super::{Buffers, Message, Protocol};
use crate::cache;

/// It takes no more messages beyond these.
const MAX_NODES: usize = 1 << 14;
const MAX_COMPONENTS: usize = 1 << 11;

/// Anything shorter has no room for an argument that is worth the copy.
const MIN_LENGTH: usize = 16;

/// The user information and the components of many Q.931 and H.225.0 messages, end to end.
#[derive(Debug, Default)]
pub(crate) struct Ahead {
    nodes: Vec<Entry>,
    components: Vec<Record>,
    /// Where the nodes and the components of each message end.
    ends: Vec<[u32; 2]>,
    /// Lent to each message in turn.
    buffers: Option<Box<Buffers>>,
}

/// What one message has there.
#[derive(Clone, Copy)]
pub(crate) struct Decoded<'a> {
    nodes: &'a [Entry],
    components: &'a [Record],
}

impl Ahead {
    /// Decodes a message, and gives its place. One that is damaged or has nothing costly is left for its turn.
    #[inline]
    pub fn add(&mut self, bytes: &[u8], protocol: Protocol) -> Option<u16> {
        let is_full = self.nodes.len() >= MAX_NODES || self.components.len() >= MAX_COMPONENTS;
        if bytes.len() < MIN_LENGTH || is_full {
            return None;
        }
        let mut message = Message::new(bytes, protocol, self.buffers.take().unwrap_or_default());
        message.read_q931(None);
        let Buffers { tree, components, .. } = &mut **self.buffers.insert(message.buffers);
        components.iter_mut().for_each(|record| record.bind_likely(bytes, tree));
        let nodes = tree.entries();
        if message.damage.is_some() || nodes.len() > MAX_NODES || nodes.len() + components.len() == 0 {
            return None;
        }
        let place = self.ends.len().try_into().ok()?;
        self.nodes.extend_from_slice(nodes);
        self.components.extend_from_slice(components);
        self.ends.push([self.nodes.len() as u32, self.components.len() as u32]);
        Some(place)
    }

    #[inline]
    pub fn get(&self, place: u16) -> Decoded<'_> {
        let place = usize::from(place);
        let (starts, ends) = (self.ends[..place].last().copied().unwrap_or_default(), self.ends[place]);
        let [nodes, components] = [0, 1].map(|list| starts[list] as usize..ends[list] as usize);
        Decoded { nodes: &self.nodes[nodes], components: &self.components[components] }
    }

    pub fn clear(&mut self) {
        cache::hand_back(&mut self.nodes);
        cache::hand_back(&mut self.components);
        cache::hand_back(&mut self.ends);
    }

    pub fn fetch(&self) {
        cache::fetch(&self.nodes[..]);
        cache::fetch(&self.components[..]);
        cache::fetch(&self.ends[..]);
    }
}

impl Decoded<'_> {
    #[inline]
    pub(super) fn copy_to(self, buffers: &mut Buffers) {
        buffers.tree.extend(self.nodes);
        buffers.components.extend_from_slice(self.components);
    }
}
