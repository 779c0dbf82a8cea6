//! What the transport found in a run of frames, copied so that another thread can track it.

use std::mem::MaybeUninit;

use crate::frame::{Stamp, Timestamp};
use crate::transport::{Closure, FlowId, LinkChange, Pdu, Receiver, Route};

/// A [`Receiver`] that keeps what it is given for [`Engine::replay`](crate::Engine::replay). It leaves out the
/// `parts` of messages.
#[derive(Debug)]
pub struct Batch {
    /// Each with the latest time of a frame since the item before. They are small, since another core fetches them.
    items: Vec<(Timestamp, Item)>,
    /// The messages, end to end.
    bytes: Vec<u8>,
    /// In the order of their messages.
    routes: Vec<Route>,
    /// The same since the last item.
    clock: Timestamp,
    size: usize,
}

/// In place of a time, where no frame has been read.
const NO_FRAME: Timestamp = Timestamp(i64::MIN);

impl Default for Batch {
    fn default() -> Self {
        Self { items: Vec::new(), bytes: Vec::new(), routes: Vec::new(), clock: NO_FRAME, size: 0 }
    }
}

#[derive(Debug)]
enum Item {
    Pdu { at: Stamp, flow: FlowId, route: ShortRoute, length: usize, flags: [bool; 4] },
    Gap(FlowId, Stamp),
    Confirmed(FlowId, u8, Stamp),
    Closed(FlowId, Stamp, Closure),
    Changed(Box<LinkChange>),
}

/// A [`Route`] has room for two IPv6 addresses, which is more than all the rest of an item.
#[derive(Clone, Copy, Debug)]
enum ShortRoute {
    DChannel {
        tei: u8,
        from_network: bool,
    },
    Mtp3,
    Isup {
        opc: u32,
        dpc: u32,
    },
    /// The next of `Batch::routes`.
    Listed,
}

/// A [`Receiver`] with timers.
pub(super) trait Timed: Receiver {
    fn tick(&mut self, now: Timestamp);
}

impl Batch {
    /// Notes the time of the frame that the transport reads next.
    #[inline]
    pub fn tick(&mut self, now: Timestamp) {
        self.clock = self.clock.max(now);
    }

    /// About how many bytes of memory it fills.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// Writes over its unused memory in one go. After another core has read it, that makes it much quicker to fill.
    pub fn reclaim(&mut self) {
        self.items.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
        self.routes.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
        self.bytes.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
    }

    #[inline]
    fn push(&mut self, item: Item) {
        self.size += size_of::<(Timestamp, Item)>();
        self.items.push((std::mem::replace(&mut self.clock, NO_FRAME), item));
    }

    pub(super) fn drain(&mut self, receiver: &mut impl Timed) {
        let (mut rest, mut routes) = (&self.bytes[..], self.routes.iter());
        for &(clock, ref item) in &self.items {
            if clock != NO_FRAME {
                receiver.tick(clock);
            }
            match *item {
                Item::Pdu { at, flow, route, length, flags: [cut, sequenced, established, crossed] } => {
                    let route = match route {
                        ShortRoute::DChannel { tei, from_network } => Route::DChannel { tei, from_network },
                        ShortRoute::Mtp3 => Route::Mtp3,
                        ShortRoute::Isup { opc, dpc } => Route::Isup { opc, dpc },
                        ShortRoute::Listed => *routes.next().expect("it was listed with its item"),
                    };
                    let bytes = rest.split_off(..length).unwrap_or_default();
                    receiver.pdu(&Pdu {
                        at,
                        carrier: flow,
                        route,
                        bytes,
                        parts: &[],
                        cut,
                        sequenced,
                        established,
                        crossed,
                    })
                }
                Item::Changed(ref change) => receiver.changed(change),
                Item::Gap(flow, at) => receiver.gap(flow, at),
                Item::Confirmed(flow, tei, at) => receiver.confirmed(flow, tei, at),
                Item::Closed(flow, at, closure) => receiver.closed(flow, at, closure),
            }
        }
        if self.clock != NO_FRAME {
            receiver.tick(std::mem::replace(&mut self.clock, NO_FRAME));
        }
        self.routes.clear();
        self.items.clear();
        self.bytes.clear();
        self.size = 0;
    }
}

impl Receiver for Batch {
    #[inline]
    fn reached(&mut self, now: Timestamp) {
        self.tick(now);
    }

    #[inline]
    fn pdu(&mut self, pdu: &Pdu<'_>) {
        let route = match pdu.route {
            Route::DChannel { tei, from_network } => ShortRoute::DChannel { tei, from_network },
            Route::Mtp3 => ShortRoute::Mtp3,
            Route::Isup { opc, dpc } => ShortRoute::Isup { opc, dpc },
            _ => {
                self.size += size_of::<Route>();
                self.routes.push(pdu.route);
                ShortRoute::Listed
            }
        };
        let flags = [pdu.cut, pdu.sequenced, pdu.established, pdu.crossed];
        self.push(Item::Pdu { at: pdu.at, flow: pdu.carrier, route, length: pdu.bytes.len(), flags });
        self.size += pdu.bytes.len();
        self.bytes.extend_from_slice(pdu.bytes);
    }

    fn changed(&mut self, change: &LinkChange) {
        self.push(Item::Changed(Box::new(*change)));
    }

    fn gap(&mut self, flow: FlowId, at: Stamp) {
        self.push(Item::Gap(flow, at));
    }

    fn confirmed(&mut self, flow: FlowId, tei: u8, at: Stamp) {
        self.push(Item::Confirmed(flow, tei, at));
    }

    fn closed(&mut self, flow: FlowId, at: Stamp, closure: Closure) {
        self.push(Item::Closed(flow, at, closure));
    }
}
