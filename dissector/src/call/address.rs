//! The addresses of links, of their two ends, and of the calls on them.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, SocketAddr};
use std::ops::Deref;

use compact_str::{CompactString, ToCompactString, format_compact};

use super::id::mix;
use crate::transport::FlowId;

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

/// A point code as engineers write it: a number, or under ANSI network-cluster-member.
pub fn point_code(code: u32, is_ansi: bool) -> impl fmt::Display {
    let [_, network, cluster, member] = code.to_be_bytes();
    fmt::from_fn(
        move |f| if is_ansi { write!(f, "{network}-{cluster}-{member}") } else { write!(f, "{code}") },
    )
}

/// As it is displayed. The standard library takes ten times as long over an IPv4 address.
fn host(address: IpAddr) -> CompactString {
    let IpAddr::V4(address) = address else { return address.to_compact_string() };
    let (mut text, mut length) = ([b'.'; 16], 0);
    for octet in address.octets() {
        for (digit, least) in [(octet / 100, 100), (octet / 10 % 10, 10), (octet % 10, 0)] {
            if octet >= least {
                text[length] = b'0' + digit;
                length += 1;
            }
        }
        length += 1;
    }
    str::from_utf8(&text[..length - 1]).unwrap_or_default().into()
}

/// The name of a party. A word is not copied, since to read a short string just after it was built stalls the processor.
enum Name {
    Word(&'static str),
    Text(CompactString),
}

impl Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Self::Word(word) => word,
            Self::Text(text) => text,
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl Party {
    /// As records name it: `network`, `user`, `user:64`, an IP address or a point code.
    #[inline(always)]
    pub fn address(self) -> impl Deref<Target = str> + fmt::Display {
        match self {
            Self::Network => Name::Word("network"),
            Self::User(0) => Name::Word("user"),
            Self::User(tei) => Name::Text(format_compact!("user:{tei}")),
            Self::Host(address) => Name::Text(host(address)),
            Self::PointCode(code) => Name::Text(code.to_compact_string()),
        }
    }

    /// As it is displayed, but with an ANSI point code as network-cluster-member.
    pub fn named(self, is_ansi: bool) -> impl fmt::Display {
        fmt::from_fn(move |f| match self {
            Self::PointCode(code) => write!(f, "point code {}", point_code(code, is_ansi)),
            _ => write!(f, "{self}"),
        })
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(0 | BROADCAST) => f.write_str("the user"),
            Self::User(tei) => write!(f, "the user (TEI {tei})"),
            Self::Network => f.write_str("the network"),
            Self::Host(address) => f.pad(&host(*address)),
            Self::PointCode(code) => write!(f, "point code {code}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    DChannel(FlowId),
    /// The lower address first.
    Tcp([SocketAddr; 2]),
    /// The lower point code first.
    Ss7([u32; 2]),
    Sip([IpAddr; 2], u64),
}

impl Address {
    pub(super) fn fingerprint(self) -> u64 {
        let with_host = |state, address| {
            let bits = match address {
                IpAddr::V4(address) => address.to_bits().into(),
                IpAddr::V6(address) => address.to_bits(),
            };
            mix(mix(state, (bits >> 64) as u64), bits as u64)
        };
        match self {
            Self::DChannel(flow) => mix(0, flow.0),
            Self::Tcp(ends) => {
                ends.iter().fold(1, |state, end| mix(with_host(state, end.ip()), end.port().into()))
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

    pub fn is_broadcast(self) -> bool {
        (self.0 >> 32) as u8 == BROADCAST
    }

    pub const fn circuit(code: u32) -> Self {
        Self(code as u64)
    }
}

/// What a message's link is looked up by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LinkId {
    DChannel(FlowId),
    Tcp(FlowId),
    /// The lower point code is the upper half. With one word in every variant, an id stays in registers.
    Points(u64),
    Dialog(u64),
}

/// Every message looks one up. Ids of two kinds seldom have the same number, so that alone is hashed.
impl Hash for LinkId {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let (Self::DChannel(FlowId(number))
        | Self::Tcp(FlowId(number))
        | Self::Points(number)
        | Self::Dialog(number)) = *self;
        state.write_u64(number);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_written_as_its_address_is_displayed() {
        let all = (0..=255).flat_map(|octet| [[octet; 4], [10, octet, 0, 255 - octet]]).map(IpAddr::from);
        for address in all.chain(["2001:db8::1".parse().unwrap()]) {
            assert_eq!(host(address), address.to_string());
        }
    }
}
