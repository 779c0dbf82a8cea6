//! What the transport found in a run of frames, copied so that another thread can track it.

use super::tracker::Run;
use crate::frame::{Stamp, Timestamp};
use crate::message::{Protocol, StoredMessages, write_over};
use crate::transport::{Closure, FlowId, LinkChange, Pdu, Receiver, Route};

/// A [`Receiver`] that keeps what it is given for [`Engine::replay`](crate::Engine::replay). It leaves out the
/// `parts` of messages.
///
/// It decodes the messages of D channels at once, since their transport leaves its thread time for that.
#[derive(Debug)]
pub struct Batch {
    /// Each with the latest time of a frame since the item before. They are small, since another core fetches them.
    items: Vec<(Timestamp, Item)>,
    /// The messages, end to end.
    bytes: Vec<u8>,
    /// These three are in the order of their items.
    decoded: StoredMessages,
    routes: Vec<Route>,
    changes: Vec<LinkChange>,
    /// The same since the last item.
    clock: Timestamp,
    size: usize,
    /// How many items, routes and bytes it had when it was last emptied.
    used: [usize; 3],
}

/// In place of a time, where no frame has been read.
const NO_FRAME: Timestamp = Timestamp(i64::MIN);

impl Default for Batch {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            bytes: Vec::new(),
            decoded: StoredMessages::default(),
            routes: Vec::new(),
            changes: Vec::new(),
            clock: NO_FRAME,
            size: 0,
            used: [0; 3],
        }
    }
}

#[derive(Debug)]
enum Item {
    Pdu { at: Stamp, flow: FlowId, route: ShortRoute, length: usize, flags: [bool; 4] },
    Gap(FlowId, Stamp),
    Confirmed(FlowId, u8, Stamp),
    Closed(FlowId, Stamp, Closure),
    Changed,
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

    /// Writes over the memory that it last used, in one go. After another core has read it, that makes it much quicker to fill.
    pub fn reclaim(&mut self) {
        let [items, routes, bytes] = self.used;
        write_over(&mut self.items, items);
        write_over(&mut self.routes, routes);
        write_over(&mut self.bytes, bytes);
        self.decoded.reclaim();
    }

    #[inline]
    fn push(&mut self, item: Item) {
        self.size += size_of::<(Timestamp, Item)>();
        self.items.push((std::mem::replace(&mut self.clock, NO_FRAME), item));
    }

    pub(super) fn drain(&mut self, mut run: Run<'_>) {
        const LISTED: &str = "it was listed with its item";
        let (mut rest, mut decoded) = (&self.bytes[..], self.decoded.unread());
        let (mut routes, mut changes) = (self.routes.iter(), self.changes.iter());
        // A `Pdu` is large, so only what changes is stored anew.
        let mut pdu = Pdu::new(Stamp::default(), FlowId::default(), Route::Mtp3, &[]);
        for &(clock, ref item) in &self.items {
            if clock != NO_FRAME {
                run.reached(clock);
            }
            let &Item::Pdu { at, flow, route, length, flags } = item else {
                match *item {
                    Item::Gap(flow, at) => run.gap(flow, at),
                    Item::Confirmed(flow, tei, at) => run.confirmed(flow, tei, at),
                    Item::Closed(flow, at, closure) => run.closed(flow, at, closure),
                    _ => run.changed(changes.next().expect(LISTED)),
                }
                continue;
            };
            (pdu.at, pdu.carrier) = (at, flow);
            (pdu.bytes, rest) = rest.split_at(length);
            [pdu.cut, pdu.sequenced, pdu.established, pdu.crossed] = flags;
            match route {
                ShortRoute::DChannel { tei, from_network } => {
                    pdu.route = Route::DChannel { tei, from_network };
                    run.tracker.track(&pdu, Protocol::Q931, run.sink, |message, _| decoded.fill(message));
                    continue;
                }
                ShortRoute::Mtp3 => pdu.route = Route::Mtp3,
                ShortRoute::Isup { opc, dpc } => pdu.route = Route::Isup { opc, dpc },
                ShortRoute::Listed => pdu.route = *routes.next().expect(LISTED),
            }
            run.pdu(&pdu);
        }
        if self.clock != NO_FRAME {
            run.reached(std::mem::replace(&mut self.clock, NO_FRAME));
        }
        self.used = [self.items.len(), self.routes.len(), self.bytes.len()];
        self.decoded.clear();
        self.changes.clear();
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
            Route::DChannel { tei, from_network } => {
                self.size += self.decoded.push(pdu.bytes);
                ShortRoute::DChannel { tei, from_network }
            }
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
        self.size += size_of::<LinkChange>();
        self.changes.push(*change);
        self.push(Item::Changed);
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
