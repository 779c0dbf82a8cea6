//! Links with delays and sequence numbers, and the frames that pass the tap.

mod lapd;
mod m3ua;
mod tcp;

use callstate_dissector::call::Party;
use fastrand::Rng;

/// Microseconds since the start of a run.
pub type Time = i64;
pub const MS: Time = 1000;
pub const SECOND: Time = 1000 * MS;

/// An end of a link or of a call: 0 or 1.
pub type Side = usize;
pub type NodeId = usize;
pub type LinkId = usize;

/// The least time between two frames of one sender.
const SPACING: Time = 200;

/// A party as the program's records name it.
pub fn name(party: Party) -> String {
    match party {
        Party::User(0 | lapd::BROADCAST) => "user".into(),
        Party::User(tei) => format!("user:{tei}"),
        Party::Network => "network".into(),
        other => other.to_string(),
    }
}

/// What a transcript says of a frame.
#[derive(Clone, Copy, Default)]
pub struct Label {
    pub name: &'static str,
    pub operation: &'static str,
    pub kind: &'static str,
}

#[derive(Clone)]
pub struct Packet {
    pub time: Time,
    pub link_type: u32,
    pub data: Vec<u8>,
    pub interface: u32,
    pub link: LinkId,
    pub from: Party,
    pub to: Party,
    /// Which half of a passive tap records it.
    pub direction: Side,
    pub label: Label,
    /// The length of the signalling message at its end, or 0.
    pub message: usize,
}

/// The frames of a link, whatever its protocol.
#[derive(Clone, Copy, PartialEq)]
enum Frame {
    Open,
    Accept,
    Data,
    Acknowledge,
    Poll,
    PollAnswer,
    Close,
}

#[derive(Clone, Copy)]
enum Protocol {
    Lapd {
        tei: u8,
    },
    Tcp {
        ports: [u16; 2],
        first: [u32; 2],
    },
    /// The probe's clock is ahead by `clock`.
    M3ua {
        clock: Time,
    },
}

struct Node {
    party: Party,
    /// The delay between it and the tap.
    distance: Time,
    free: Time,
}

struct Link {
    protocol: Protocol,
    nodes: [NodeId; 2],
    /// In I frames or in octets, for each side.
    sent: [u32; 2],
    received: [u32; 2],
    acknowledged: [u32; 2],
    free: [Time; 2],
    closed: [bool; 2],
}

/// How far a side has received, once a message has arrived.
#[derive(Clone, Copy)]
pub struct Delivery {
    link: LinkId,
    to: Side,
    received: u32,
}

pub struct Wire {
    pub packets: Vec<Packet>,
    nodes: Vec<Node>,
    links: Vec<Link>,
    /// Whether an answer serves as the acknowledgement.
    piggyback: bool,
    /// Whether D channel frames have Linux's pseudo-header.
    linux_lapd: bool,
}

impl Wire {
    pub fn new(rng: &mut Rng) -> Self {
        let (piggyback, linux_lapd) = (rng.bool(), rng.u8(..4) > 0);
        Self { packets: Vec::with_capacity(256), nodes: Vec::new(), links: Vec::new(), piggyback, linux_lapd }
    }

    pub fn node(&mut self, party: Party, distance: Time) -> NodeId {
        self.nodes.push(Node { party, distance, free: 0 });
        self.nodes.len() - 1
    }

    pub fn party(&self, node: NodeId) -> Party {
        self.nodes[node].party
    }

    /// Establishes a data link, whose side 0 is the user.
    pub fn data_link(&mut self, user: NodeId, network: NodeId) -> LinkId {
        let Party::User(tei) = self.party(user) else { panic!("a data link begins at a user") };
        self.open(0, Protocol::Lapd { tei }, [user, network])
    }

    /// Opens a TCP connection, whose side 0 is the client.
    pub fn connect(&mut self, now: Time, client: NodeId, server: NodeId, rng: &mut Rng) -> LinkId {
        let ports = [30_000 + self.links.len() as u16, 1720];
        self.open(now, Protocol::Tcp { ports, first: [rng.u32(..), rng.u32(..)] }, [client, server])
    }

    /// Sets up an SCTP association for ISUP, recorded by a probe whose clock is ahead by `clock`.
    pub fn association(&mut self, nodes: [NodeId; 2], clock: Time) -> LinkId {
        self.open(0, Protocol::M3ua { clock }, nodes)
    }

    fn open(&mut self, now: Time, protocol: Protocol, nodes: [NodeId; 2]) -> LinkId {
        let (none, link) = ([0; 2], self.links.len());
        let (free, closed) = ([now; 2], [false; 2]);
        self.links.push(Link {
            protocol,
            nodes,
            sent: none,
            received: none,
            acknowledged: none,
            free,
            closed,
        });
        if !self.is_broadcast(link) {
            self.links[link].free[1] = self.control(now, link, 0, Frame::Open);
            self.links[link].free[0] = self.control(now, link, 1, Frame::Accept);
        }
        if let Protocol::Tcp { .. } = protocol {
            self.links[link].free[1] = self.control(now, link, 0, Frame::Acknowledge);
        }
        link
    }

    fn is_broadcast(&self, link: LinkId) -> bool {
        matches!(self.links[link].protocol, Protocol::Lapd { tei: lapd::BROADCAST })
    }

    /// Gives the time at which the message arrives.
    pub fn send(
        &mut self,
        now: Time,
        link: LinkId,
        from: Side,
        label: Label,
        message: &[u8],
    ) -> (Time, Delivery) {
        let arrival = self.emit(now, link, from, Frame::Data, label, message);
        (arrival, Delivery { link, to: 1 - from, received: self.links[link].sent[from] })
    }

    pub fn deliver(&mut self, now: Time, delivery: Delivery) {
        let received = &mut self.links[delivery.link].received[delivery.to];
        *received = delivery.received.max(*received);
        if !self.piggyback {
            self.acknowledge(now, delivery);
        }
    }

    pub fn acknowledge(&mut self, now: Time, Delivery { link, to, .. }: Delivery) {
        if self.links[link].acknowledged[to] != self.links[link].received[to] {
            self.control(now, link, to, Frame::Acknowledge);
        }
    }

    /// Sends a FIN.
    pub fn close(&mut self, now: Time, link: LinkId, side: Side) {
        self.links[link].closed[side] = true;
        self.control(now, link, side, Frame::Close);
    }

    /// Shows that each open link is alive, and that whatever has not come on it is missing. No message is under way.
    pub fn poll(&mut self, now: Time) {
        for link in 0..self.links.len() {
            if self.links[link].closed == [false; 2] && !self.is_broadcast(link) {
                self.links[link].free[0] = self.control(now, link, 1, Frame::Poll);
                self.links[link].received[0] = self.links[link].sent[1];
                self.control(now, link, 0, Frame::PollAnswer);
            }
        }
    }

    fn control(&mut self, now: Time, link: LinkId, from: Side, frame: Frame) -> Time {
        let name = match self.links[link].protocol {
            Protocol::Lapd { .. } => lapd::name(frame),
            Protocol::Tcp { .. } => tcp::name(frame),
            Protocol::M3ua { .. } => m3ua::name(frame),
        };
        self.emit(now, link, from, frame, Label { name, ..Label::default() }, &[])
    }

    fn emit(
        &mut self,
        now: Time,
        id: LinkId,
        from: Side,
        frame: Frame,
        label: Label,
        message: &[u8],
    ) -> Time {
        let link = &mut self.links[id];
        let (sender, receiver) = (link.nodes[from], link.nodes[1 - from]);
        let turn = now.max(self.nodes[sender].free);
        let departure = turn.max(link.free[from]);
        (self.nodes[sender].free, link.free[from]) = (turn + SPACING, departure + SPACING);
        let (sender, receiver) = (&self.nodes[sender], &self.nodes[receiver]);
        let counts = (link.sent[from], link.received[from]);
        let (link_type, direction, (data, used)) = match link.protocol {
            Protocol::Lapd { tei } => {
                let link_type = if self.linux_lapd { lapd::LINUX_LAPD } else { lapd::LAPD };
                (link_type, from, lapd::frame(link_type, tei, from, frame, counts, message))
            }
            Protocol::Tcp { ports, first } => {
                let ends = [(sender, from), (receiver, 1 - from)]
                    .map(|(node, side)| tcp::End::new(node.party, ports[side], first[side]));
                (tcp::ETHERNET, link.nodes[from] % 2, tcp::frame(ends, frame, counts, message))
            }
            Protocol::M3ua { .. } => {
                (tcp::ETHERNET, from, m3ua::frame([sender.party, receiver.party], frame, counts, message))
            }
        };
        link.sent[from] += used;
        link.acknowledged[from] = link.received[from];
        let time = departure + sender.distance;
        // An SCTP chunk is padded, so its message is shown with the padding.
        let (clock, length) = match link.protocol {
            Protocol::M3ua { clock } => (clock, message.len().next_multiple_of(4)),
            _ => (0, message.len()),
        };
        let (from, to, message) = (sender.party, receiver.party, length);
        self.packets.push(Packet {
            time: time + clock,
            link_type,
            data,
            interface: 0,
            link: id,
            from,
            to,
            direction,
            label,
            message,
        });
        time + receiver.distance
    }
}
