//! TCP: finds the connections that carry signalling, on any port, and follows them to their end.

mod backhaul;
mod channel;
mod framing;
mod stream;

use std::collections::VecDeque;
use std::time::Duration;

use channel::{Channel, Kind};
use etherparse::TcpHeaderSlice;
use framing::Piece;
use stream::Stream;

use super::delays::Handshake;
use super::ip::{self, Datagram, SocketPair};
use super::order::{Mode, Position, Wait, is_near};
use super::out::Out;
use super::table::{Expiring, Table};
use super::tally::Event;
use super::{Closure, Disposition, Skip, sip};
use crate::frame::{Stamp, Timestamp};

/// How long segments wait behind a hole that no acknowledgement has shown to be a loss.
const HOLE_WAIT: Duration = Duration::from_secs(2);
/// The most holes that are waited for at once.
const MAX_HOLES: usize = 256;
const H225_PORT: u16 = 1720;
const SETUP: u8 = 5;
const MAX_PORTS: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Tcp {
    connections: Table<SocketPair, Box<Connection>>,
    /// The connections with a hole, oldest first.
    holes: VecDeque<(Timestamp, SocketPair)>,
    /// The other ports on which H.225.0 was last seen to begin.
    ports: Vec<u16>,
}

#[derive(Debug)]
struct Connection {
    channel: Channel,
    streams: [Stream; 2],
    /// It is kept a little longer, to recognise repeats.
    closed: bool,
    /// The side whose keep-alive was the last segment.
    keep_alive: Option<usize>,
    /// The last SYN of each side.
    opened: [Stamp; 2],
    handshake: Handshake,
    /// Its share of `Shared::held`.
    held: usize,
}

/// Whether a segment of a connection that is not followed could be signalling.
fn looks_like_ours(payload: &[u8], sockets: &SocketPair) -> bool {
    matches!(payload, [3] | [3, 0, ..] | [0, 3, 4, 0, ..])
        || sip::starts(payload)
        || channel::find_h225(payload, !sockets.ports.contains(&H225_PORT)).is_some()
        || backhaul::starts(payload)
}

fn stream_id(sockets: &SocketPair, side: usize) -> u64 {
    sockets.flow(ip::TCP).0 ^ side as u64
}

impl Tcp {
    #[inline]
    pub fn segment(&mut self, datagram: &Datagram<'_>, out: &mut Out<'_>) -> Disposition {
        let Ok(header) = TcpHeaderSlice::from_slice(datagram.payload) else { return out.unreadable() };
        let bytes = &datagram.payload[header.slice().len()..];
        let (sockets, side) = datagram.sockets(header.source_port(), header.destination_port());
        let position = || {
            let count = (bytes.len() + datagram.missing) as u32 + u32::from(header.syn() || header.fin());
            Position::new(stream_id(&sockets, side), header.sequence_number(), count)
        };
        let likely = if bytes.is_empty() { Skip::LinkControl.into() } else { Disposition::Used };
        if out.locate(position) {
            out.flow = Some(sockets.flow(ip::TCP));
            out.shared.position.delay = self.delay(&sockets, side, out);
            return likely;
        }
        let connection = match self.connections.get(&sockets, out.at.time) {
            Some(connection) => connection,
            None => {
                let flow = *out.flow.insert(sockets.flow(ip::TCP));
                let is_followed = header.syn() || looks_like_ours(bytes, &sockets);
                let is_expected =
                    sockets.ports.iter().any(|port| *port == H225_PORT || self.ports.contains(port));
                // Nothing tells a connection that is older than the capture from one whose start was lost.
                let is_mid_call = matches!(*bytes, [3, 0, _, _, 8, 2, _, _, kind, ..] if kind != SETUP);
                if is_expected && (is_mid_call || header.fin() && !is_followed) {
                    out.warn(flow);
                }
                if !is_followed {
                    return Skip::OtherTcp.into();
                }
                self.connections
                    .get_or_insert(sockets, out, || Box::new(Connection::new(sockets, is_expected)))
            }
        };
        let flow = *out.flow.insert(connection.channel.flow);
        let until = header.acknowledgment_number();
        if let Some(due) = connection.streams[1 - side].missing_before(until, header.syn())
            && out.mode == Mode::ReadOrWait
            && header.ack()
            && (connection.channel.is_signalling() || connection.channel.is_expected)
        {
            let position = Position { delay: out.shared.delays.of(sockets.hosts[side]), ..position() };
            out.wait(position, Wait::Data { stream: stream_id(&sockets, 1 - side), due, until, bits: 32 });
            return likely;
        }
        let (was_waiting, was_unknown) = (connection.is_waiting(), connection.channel.kind == Kind::Unknown);
        if was_waiting {
            out.shared.suspects.retain(|&suspect| suspect != flow);
        }
        let piece = Piece { side, at: out.at, bytes, missing: datagram.missing, sequenced: true };
        let disposition = connection.segment(&header, piece, out);
        connection.account(out);
        if was_unknown && connection.channel.kind == Kind::H225 && !connection.channel.is_expected {
            // The first message comes from the caller, so it goes to the port that listens.
            self.ports.truncate(MAX_PORTS - 1);
            self.ports.insert(0, sockets.ports[1 - side]);
        }
        if connection.channel.kind == Kind::Foreign {
            connection.flush(out);
            self.connections.remove(&sockets);
            return Skip::OtherTcp.into();
        }
        if connection.is_waiting() {
            if connection.channel.kind == Kind::H225 {
                out.shared.suspects.push(flow);
            }
            if !was_waiting {
                self.holes.push_back((out.at.time, sockets));
            }
        } else if was_waiting {
            self.holes.retain(|(_, waiting)| *waiting != sockets);
        }
        disposition
    }

    /// How late the frames of this side's host are.
    #[cold]
    fn delay(&mut self, sockets: &SocketPair, side: usize, out: &mut Out<'_>) -> i64 {
        if let Some(connection) = self.connections.get(sockets, out.at.time) {
            out.shared.delays.learn(sockets.hosts, &connection.handshake, out.at.time);
        }
        out.shared.delays.of(sockets.hosts[side])
    }

    #[inline]
    pub fn has_holes(&self) -> bool {
        !self.holes.is_empty()
    }

    /// Stops waiting for `all` holes, or for those that have been open too long.
    #[cold]
    pub fn release(&mut self, all: bool, out: &mut Out<'_>) {
        while let Some(&(since, sockets)) = self.holes.front() {
            let at_limit = self.holes.len() > MAX_HOLES;
            if !(all || at_limit || out.at.time.distance(since) > HOLE_WAIT) {
                return;
            }
            self.holes.pop_front();
            let flow = sockets.flow(ip::TCP);
            out.shared.suspects.retain(|&suspect| suspect != flow);
            if let Some(connection) = self.connections.get(&sockets, out.at.time) {
                if at_limit && connection.matters() {
                    out.note(Event::Reassembly);
                }
                connection.each_stream(Stream::skip_holes, out);
            }
        }
    }

    pub fn finish(&mut self, out: &mut Out<'_>) {
        self.release(true, out);
        self.connections.values_mut().for_each(|connection| connection.flush(out));
    }
}

impl Connection {
    fn new(sockets: SocketPair, is_expected: bool) -> Self {
        let channel = Channel::new(sockets, is_expected);
        Self {
            channel,
            streams: Default::default(),
            closed: false,
            keep_alive: None,
            opened: Default::default(),
            handshake: Handshake::default(),
            held: 0,
        }
    }

    #[inline]
    fn is_waiting(&self) -> bool {
        self.streams.iter().any(Stream::is_waiting)
    }

    #[inline]
    fn segment(&mut self, header: &TcpHeaderSlice<'_>, piece: Piece<'_>, out: &mut Out<'_>) -> Disposition {
        let (side, mut sequence) = (piece.side, header.sequence_number());
        if header.syn() {
            // In a capture that is merged from both ends, a short connection ends before its copy begins.
            let is_over = self.closed && !is_near(self.opened[side], out.at);
            if is_over || !self.streams[side].began_with(sequence) {
                self.close(Closure::Reset, out);
                *self = Self::new(self.channel.sockets, self.channel.is_expected);
            }
            self.opened[side] = out.at;
            self.streams[side].open(sequence);
            sequence = sequence.wrapping_add(1);
        }
        if self.channel.is_expected && self.handshake.take(side, header.syn(), header.ack(), out.at.time) {
            out.shared.delays.learn(self.channel.sockets.hosts, &self.handshake, out.at.time);
        }
        if header.ack() {
            let until = header.acknowledgment_number();
            // What is lost now can be the answer to a message that waits behind a hole, so that message goes first.
            if self.streams[side].is_waiting()
                && self.streams[1 - side].missing_before(until, false).is_some()
            {
                self.streams[side].skip_holes(&mut self.channel, out);
            }
            self.streams[1 - side].acknowledge(until, &mut self.channel, out);
        }
        // The data of a reset is a note for people.
        if header.rst() {
            self.streams[side].probe(sequence, &self.channel, out);
            self.close(Closure::Reset, out);
            return Skip::LinkControl.into();
        }
        let length = piece.bytes.len() + piece.missing;
        let asker = self.keep_alive.take();
        if length <= 4 && header.ack() && !header.syn() && self.channel.kind == Kind::H225 {
            let (own, has_all) =
                (&self.streams[side], self.streams[1 - side].is_due(header.acknowledgment_number()));
            let is_keep_alive = match piece.bytes {
                // That of TCP has the number of the last octet that was sent.
                [] | [_] => length <= 1 && own.is_due(sequence.wrapping_add(1)),
                bytes => matches!(bytes, [3, 0, 0, 0..=4] | [0, 3, 4, 0]) && own.is_due(sequence),
            };
            if has_all && is_keep_alive && !own.finished {
                self.keep_alive = Some(side);
            } else if has_all && asker == Some(1 - side) && own.is_due(sequence) {
                out.receiver.confirmed(self.channel.flow, 0, out.at);
            }
        }
        let mut disposition = Skip::LinkControl.into();
        if length > 0 {
            // Without acknowledgements, a loss in the other direction would not show.
            let sequenced = header.ack() && !self.streams[1 - side].is_waiting();
            disposition =
                self.streams[side].data(sequence, &Piece { sequenced, ..piece }, &mut self.channel, out);
        } else {
            self.streams[side].probe(sequence, &self.channel, out);
        }
        if header.fin() {
            self.streams[side].finished = true;
            if self.streams[1 - side].finished {
                self.close(Closure::Finished, out);
            }
        }
        disposition
    }

    fn each_stream(&mut self, action: fn(&mut Stream, &mut Channel, &mut Out<'_>), out: &mut Out<'_>) {
        for stream in &mut self.streams {
            action(stream, &mut self.channel, out);
        }
        self.update_held(out);
    }

    fn flush(&mut self, out: &mut Out<'_>) {
        self.each_stream(Stream::flush, out);
    }

    fn close(&mut self, closure: Closure, out: &mut Out<'_>) {
        self.flush(out);
        if !std::mem::replace(&mut self.closed, true) && matches!(self.channel.kind, Kind::H225 | Kind::H245)
        {
            out.receiver.closed(self.channel.flow, out.at, closure);
        }
    }

    #[inline]
    fn update_held(&mut self, out: &mut Out<'_>) {
        let held = self.streams[0].size() + self.streams[1].size();
        out.shared.held = out.shared.held + held - std::mem::replace(&mut self.held, held);
    }

    #[inline]
    fn account(&mut self, out: &mut Out<'_>) {
        self.update_held(out);
        if self.held > 0 && out.is_over_budget() {
            out.note(Event::Reassembly);
            self.flush(out);
        }
    }
}

impl Expiring for Box<Connection> {
    const LIMIT: usize = 32768;

    fn timeout(&self) -> Duration {
        Duration::from_secs(if self.matters() { 4 * 3600 } else { 30 })
    }

    fn matters(&self) -> bool {
        !self.closed && self.channel.is_signalling()
    }

    fn forget(&mut self, at_limit: bool, out: &mut Out<'_>) {
        self.flush(out);
        if self.matters() {
            if at_limit {
                out.note(Event::Connections);
            }
            self.channel.warn(out);
        }
    }
}
