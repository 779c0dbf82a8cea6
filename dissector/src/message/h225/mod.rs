//! The H.225.0 user information that a Q.931 message carries in its User-user element.

use std::net::{IpAddr, SocketAddr};

use super::Buffers;
use super::codec::damage::Damage;
use super::codec::per::{self, Keep};
use super::codec::tree::{Node, Span, Tree};
use super::rose::apdu;

mod bodies;
pub(crate) mod common;
mod security;

pub(super) use bodies::USER_INFORMATION;

/// H.225.0 7.2.2.31: the protocol discriminator for X.208 and X.209 coded user information.
const ASN1: u8 = 0x05;

/// Adds the user information in `contents`, those of a User-user element in `message`, to the tree.
pub(super) fn decode(contents: &[u8], message: &[u8], keep: Keep, tree: &mut Tree) -> Result<(), Damage> {
    match contents {
        [ASN1, encoded @ ..] => {
            per::decode(&USER_INFORMATION, Span::of(encoded, message), message, keep, tree)
        }
        _ => Ok(()),
    }
}

/// Adds the tracked fields, and the components of each H.450.1 APDU among them.
#[inline(never)]
pub(super) fn read(contents: &[u8], message: &[u8], buffers: &mut Buffers) -> Result<(), Damage> {
    let start = buffers.tree.mark();
    let mut result = decode(contents, message, Keep::Tracked, &mut buffers.tree);
    if let Some(list) = buffers.tree.since(start, message).named("h4501SupplementaryService") {
        let spans: smallvec::SmallVec<[Span; 4]> =
            list.children().filter_map(Node::bytes).map(|apdu| Span::of(apdu, message)).collect();
        for span in spans {
            result = result.and(apdu::read(span, message, buffers));
        }
    }
    result
}

/// The IP address and port in a TransportAddress.
pub(crate) fn socket_address(address: Node<'_>) -> Option<SocketAddr> {
    let octets = address.find("ip")?.bytes()?;
    let ip = <[u8; 4]>::try_from(octets).map(IpAddr::from).or(<[u8; 16]>::try_from(octets).map(IpAddr::from));
    Some(SocketAddr::new(ip.ok()?, address.find("port")?.integer()?.try_into().ok()?))
}
