//! How late the frames of each host are recorded, as TCP handshakes show it.
//!
//! An acknowledgement gives the order on its own connection only. But a tap that is late for a host is late on all
//! its connections, and a host answers a SYN faster than it acts on any message. So with these delays taken off the
//! times, a message comes before its effect on another connection.

use std::time::Duration;

use foldhash::HashMap;

use super::ip::Host;
use super::order::MAX_SKEW;
use crate::frame::Timestamp;

const MAX_HOSTS: usize = 4096;
/// The delays are kept this long after the last frame of a connection whose handshake was out of order.
const KEPT: Duration = Duration::from_secs(3600);

/// The times of the first SYN, of the SYN that accepts it, and of the acknowledgement of that.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Handshake {
    times: [Option<Timestamp>; 3],
    client: usize,
}

impl Handshake {
    /// True if the segment is a step that had not been seen.
    #[inline]
    pub fn take(&mut self, side: usize, syn: bool, ack: bool, time: Timestamp) -> bool {
        let step = match (syn, ack, self.times) {
            (true, false, [None, ..]) => {
                self.client = side;
                0
            }
            (true, true, [Some(_), None, _]) if side != self.client => 1,
            (false, true, [Some(_), _, None]) if side == self.client => 2,
            _ => return false,
        };
        self.times[step] = Some(time);
        true
    }

    /// For the client and for the server: by how many nanoseconds its SYN was recorded after the answer to it.
    fn leads(&self) -> [Option<i64>; 2] {
        [0, 1].map(|step| {
            let (syn, answer) = (self.times[step]?, self.times[step + 1]?);
            (syn.distance(answer) <= MAX_SKEW).then(|| syn.0 - answer.0)
        })
    }
}

/// The least delays that agree with the handshakes. Empty unless one of them was out of order.
#[derive(Debug, Default)]
pub(super) struct Delays {
    nanoseconds: HashMap<Host, i64>,
    confirmed: Timestamp,
    /// The frames that wait have to be sorted again.
    pub has_changed: bool,
}

impl Delays {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.nanoseconds.is_empty()
    }

    pub fn of(&self, host: Host) -> i64 {
        self.nanoseconds.get(&host).copied().unwrap_or(0)
    }

    /// Raises the delays of a connection's two hosts as far as its handshake requires.
    pub fn learn(&mut self, hosts: [Host; 2], handshake: &Handshake, now: Timestamp) {
        let leads = handshake.leads();
        let round_trip = leads[0].zip(leads[1]).map_or(0, |(client, server)| -(client + server));
        if round_trip < 0 || hosts[0] == hosts[1] {
            return;
        }
        if leads.iter().flatten().any(|&lead| lead > 0) {
            self.confirmed = now;
        } else if self.is_empty() {
            return;
        }
        for (lead, side) in leads.into_iter().zip([handshake.client, 1 - handshake.client]) {
            // With no margin, cause and effect could have one time. With half the round trip, the two leads would
            // leave no room for an error of measurement.
            let least = lead.map_or(0, |lead| self.of(hosts[1 - side]) + lead + round_trip / 4);
            if least > self.of(hosts[side]) {
                self.nanoseconds.insert(hosts[side], least);
                self.has_changed = true;
            }
            // Handshakes that contradict each other would raise the delays for ever.
            if least > MAX_SKEW.as_nanos() as i64 || self.nanoseconds.len() > MAX_HOSTS {
                return self.forget();
            }
        }
    }

    pub fn expire(&mut self, now: Timestamp) {
        if now.distance(self.confirmed) > KEPT {
            self.forget();
        }
    }

    fn forget(&mut self) {
        self.has_changed |= !self.is_empty();
        self.nanoseconds.clear();
    }
}
