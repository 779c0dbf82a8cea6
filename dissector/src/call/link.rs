//! Signalling relations: a D channel, an H.225.0 connection, a pair of point codes or a SIP dialog.

use std::cell::Cell;
use std::fmt;

use foldhash::HashMap;

use super::address::{Address, End, LinkId, Party, Reference};
use super::arrival::CallKey;
use super::evidence::Evidence;
use super::id::{Id, IdGenerator};
use super::invokes::Invoke;
use super::maintenance::Maintenance;
use crate::frame::{Stamp, Timestamp};
use crate::message::rose::dialect::Guess;
use crate::message::{Dialect, Protocol, Ss7Variant};

/// A signalling relation, with what was detected about it.
#[derive(Debug)]
pub struct Link {
    pub(super) id: LinkId,
    pub(crate) address: Address,
    pub(super) calls: HashMap<Reference, CallKey>,
    pub(super) maintenance: Maintenance,
    /// The earliest outage of a data link that one of its active calls may still be waiting on, and who caused it.
    pub(super) outage: Option<(Stamp, Option<Party>)>,
    /// The calls that ended last, newest first. Messages can cross the last one of a call, and must not look like a new call.
    pub(super) just_ended: [Option<(Reference, Timestamp)>; 4],
    /// The invokes that a call left open when it ended, after its reference value.
    pub(super) unanswered: (Option<u32>, Vec<Invoke>),
    pub(super) dialect: Guess,
    pub(super) variant: Option<Ss7Variant>,
    /// Its index in `Settings::links`.
    pub(super) settings: Option<usize>,
    pub(super) evidence: Evidence,
    ids: Cell<IdGenerator>,
}

impl Link {
    pub(super) fn new(id: LinkId, address: Address) -> Self {
        Self {
            id,
            address,
            calls: HashMap::default(),
            maintenance: Maintenance::default(),
            outage: None,
            just_ended: Default::default(),
            unanswered: (None, Vec::new()),
            dialect: Guess::new(None),
            variant: None,
            settings: None,
            evidence: Evidence::default(),
            ids: Cell::new(IdGenerator::new(address.fingerprint())),
        }
    }

    /// A copy for the record of a call that is written after its link has gone.
    pub(crate) fn without_calls(&self) -> Self {
        let Self { dialect, variant, settings, .. } = *self;
        Self { dialect, variant, settings, ..Self::new(self.id, self.address) }
    }

    /// `d-channel-0`, `192.0.2.1:1720-192.0.2.2:4000`, `ss7-1-2` or `sip-192.0.2.1-192.0.2.2`.
    pub fn name(&self) -> impl fmt::Display + use<> {
        let address = self.address;
        fmt::from_fn(move |f| match address {
            Address::DChannel(flow) => write!(f, "d-channel-{}", flow.0),
            Address::Tcp([low, high]) => write!(f, "{low}-{high}"),
            Address::Ss7([low, high]) => write!(f, "ss7-{low}-{high}"),
            Address::Sip([low, high], _) => write!(f, "sip-{low}-{high}"),
        })
    }

    /// Its two ends. On a D channel they are the user, with TEI 0, and the network.
    pub fn ends(&self) -> [Party; 2] {
        [End::USER, End::NETWORK].map(|end| self.party(end, 0))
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

    /// Whether its point codes are ANSI's.
    pub fn is_ansi(&self) -> bool {
        self.variant == Some(Ss7Variant::Ansi)
    }

    /// How many messages it has carried.
    pub fn messages(&self) -> u64 {
        self.evidence.messages
    }

    /// How often its sequence numbers showed a loss. On SS7 a loss belongs to no one pair of point codes.
    pub fn gaps(&self) -> u64 {
        self.evidence.gaps
    }

    /// The live call with this reference.
    #[inline(always)]
    pub(super) fn call(&self, index: Reference) -> Option<CallKey> {
        self.calls.get(&index).copied()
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

    pub(crate) fn next_id(&self, time: Timestamp) -> Id {
        let mut ids = self.ids.get();
        let id = ids.next(time);
        self.ids.set(ids);
        id
    }
}
