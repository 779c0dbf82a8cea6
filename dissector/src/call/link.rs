//! Signalling relations: a D channel, an H.225.0 connection, a pair of point codes or a SIP dialog.

use std::cell::Cell;
use std::fmt;
use std::hint::cold_path;
use std::net::{IpAddr, SocketAddr};

use super::directory::Directory;
use super::id::{Id, Mint, mix};
use super::invokes::Invoke;
use super::route::LinkId;
use super::{Arrival, Call, CallKey, Tick};
use crate::frame::Timestamp;
use crate::message::rose::dialect::Guess;
use crate::message::{Dialect, Protocol, Ss7Variant};
use crate::transport::{Carrier, Pdu};

/// The TEI that addresses every terminal.
pub(crate) const BROADCAST: u8 = 127;

/// One of the two ends of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct End(pub(super) bool);

impl End {
    /// The user side of a D channel.
    pub const USER: Self = Self(false);
    /// The network side of a D channel.
    pub const NETWORK: Self = Self(true);

    pub fn other(self) -> Self {
        Self(!self.0)
    }

    /// The end that chose a call reference which this end has sent (Q.931 4.3).
    #[inline]
    pub(super) fn originator(self, to_originator: bool) -> Self {
        if to_originator { self.other() } else { self }
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// Someone who sends or receives signalling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Party {
    /// A terminal or private exchange on a D channel, by its TEI. 127 stands for all of them.
    User(u8),
    /// The network side of a D channel.
    Network,
    /// An H.323 or SIP entity.
    Host(IpAddr),
    /// An SS7 signalling point.
    PointCode(u32),
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(0 | BROADCAST) => f.write_str("the user"),
            Self::User(tei) => write!(f, "the user (TEI {tei})"),
            Self::Network => f.write_str("the network"),
            Self::Host(address) => address.fmt(f),
            Self::PointCode(code) => write!(f, "point code {code}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    DChannel(Carrier),
    /// The lower address first.
    Tcp([SocketAddr; 2]),
    /// The lower point code first.
    Ss7([u32; 2]),
    Sip([IpAddr; 2], u64),
}

impl Address {
    fn fingerprint(self) -> u64 {
        let host = |state, address| {
            let bits = match address {
                IpAddr::V4(address) => address.to_bits().into(),
                IpAddr::V6(address) => address.to_bits(),
            };
            mix(mix(state, (bits >> 64) as u64), bits as u64)
        };
        match self {
            Self::DChannel(carrier) => mix(0, carrier.0),
            Self::Tcp(ends) => {
                ends.iter().fold(1, |state, end| mix(host(state, end.ip()), end.port().into()))
            }
            Self::Ss7([low, high]) => mix(mix(2, low.into()), high.into()),
            Self::Sip(_, dialog) => mix(3, dialog),
        }
    }
}

/// Tells the calls of one link apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reference(u64);

impl Reference {
    /// A call reference belongs to the side that chose it, and on a D channel to one data link (Q.931 4.3).
    pub fn call(value: u32, originator: End, tei: u8) -> Self {
        Self(u64::from(value) | u64::from(tei) << 32 | u64::from(originator.0) << 40)
    }

    pub fn dummy(tei: u8) -> Self {
        Self(u64::from(tei) << 32 | 1 << 41)
    }

    pub const fn circuit(code: u32) -> Self {
        Self(code as u64)
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }
}

/// A signalling relation, with what was detected about it.
#[derive(Debug)]
pub struct Link {
    pub(super) id: LinkId,
    pub(crate) address: Address,
    pub(super) calls: Directory,
    /// The last call to be given each B channel, for RESTART.
    pub(super) channels: Vec<Option<CallKey>>,
    /// Messages can cross the last one of a call, and must not look like a new call.
    pub(super) just_ended: Option<(Reference, Timestamp)>,
    /// The invokes that a call left open when it ended, after its reference value.
    pub(super) unanswered: (Option<u32>, Vec<Invoke>),
    pub(super) dialect: Guess,
    pub(super) variant: Option<Ss7Variant>,
    /// Its place in `Settings::links`.
    pub(super) settings: Option<usize>,
    /// The last tick after which the capture is known to have missed something.
    pub(super) last_gap: Tick,
    /// The last message before which a loss would not have shown.
    pub(super) last_unsequenced: Tick,
    /// Its first message, if the capture has the establishment of every data link on it and no call from before.
    pub(super) established: Option<Tick>,
    /// The last message from each end.
    pub(super) last_from: [Tick; 2],
    pub(super) last_time: Timestamp,
    pub(super) messages: u64,
    pub(super) gaps: u64,
    mint: Cell<Mint>,
}

impl Link {
    pub(super) fn new(id: LinkId, address: Address) -> Self {
        Self {
            id,
            address,
            calls: Directory::default(),
            channels: Vec::new(),
            just_ended: None,
            unanswered: (None, Vec::new()),
            dialect: Guess::new(None),
            variant: None,
            settings: None,
            last_gap: Tick::default(),
            last_unsequenced: Tick::default(),
            established: None,
            last_from: Default::default(),
            last_time: Timestamp::default(),
            messages: 0,
            gaps: 0,
            mint: Cell::new(Mint::new(address.fingerprint())),
        }
    }

    /// `d-channel-0`, `192.0.2.1:1720-192.0.2.2:4000`, `ss7-1-2` or `sip-192.0.2.1-192.0.2.2`.
    pub fn name(&self) -> impl fmt::Display + use<> {
        let address = self.address;
        fmt::from_fn(move |f| match address {
            Address::DChannel(carrier) => write!(f, "d-channel-{}", carrier.0),
            Address::Tcp([low, high]) => write!(f, "{low}-{high}"),
            Address::Ss7([low, high]) => write!(f, "ss7-{low}-{high}"),
            Address::Sip([low, high], _) => write!(f, "sip-{low}-{high}"),
        })
    }

    /// What it carries.
    pub fn protocol(&self) -> Protocol {
        match self.address {
            Address::DChannel(_) => Protocol::Q931,
            Address::Tcp(_) => Protocol::H225,
            Address::Ss7(_) | Address::Sip(..) => Protocol::Isup,
        }
    }

    /// The dialect of its Facility elements and what showed it, once something has.
    pub fn dialect(&self) -> Option<(Dialect, &'static str)> {
        Some((self.dialect.dialect, self.dialect.reason()?))
    }

    /// The variant of its latest ISUP message.
    pub fn ss7_variant(&self) -> Option<Ss7Variant> {
        self.variant
    }

    /// How many messages it has carried.
    pub fn messages(&self) -> u64 {
        self.messages
    }

    /// How often its sequence numbers showed a loss. On SS7 a loss belongs to no one pair of point codes.
    pub fn gaps(&self) -> u64 {
        self.gaps
    }

    pub(crate) fn party(&self, end: End, tei: u8) -> Party {
        match self.address {
            Address::DChannel(_) if end == End::NETWORK => Party::Network,
            Address::DChannel(_) => Party::User(tei),
            Address::Tcp(ends) => Party::Host(ends[end.index()].ip()),
            Address::Sip(ends, _) => Party::Host(ends[end.index()]),
            Address::Ss7(ends) => Party::PointCode(ends[end.index()]),
        }
    }

    /// Takes account of a message. Only the marks of `path` are read.
    #[inline(always)]
    pub(super) fn count(&mut self, path: &Pdu<'_>, arrival: &Arrival) {
        let Arrival { at, tick, from, tei, .. } = *arrival;
        if !path.established && tei != BROADCAST {
            self.established = None;
        } else if self.messages == 0 {
            self.established = Some(tick);
        }
        self.messages += 1;
        (self.last_time, self.last_from[from.index()]) = (at.time, tick);
        // Broadcasts are never numbered, but no state that is relied on comes from one alone.
        if !path.sequenced && tei != BROADCAST {
            self.last_unsequenced = tick;
        }
    }

    #[inline(always)]
    pub(super) fn assign_channel(&mut self, channel: Option<u8>, call: &mut Call) {
        let Some(channel) = channel else { return };
        call.channel = channel;
        let channel = usize::from(channel);
        if self.channels.len() <= channel {
            cold_path();
            self.channels.resize(channel + 1, None);
        }
        self.channels[channel] = Some(call.key);
    }

    pub(crate) fn next_id(&self, time: Timestamp) -> Id {
        let mut mint = self.mint.get();
        let id = mint.next(time);
        self.mint.set(mint);
        id
    }
}
