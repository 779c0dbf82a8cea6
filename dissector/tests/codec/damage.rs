//! Whatever the bytes, decoding ends, and every range lies within the message.

use callstate_dissector::message::{Layer, Message, Node, Value};

use crate::quirks::bytes;

const SAMPLES: [(Layer, &str); 6] = [
    (Layer::Q931, "0802000105 04038090a3 1803a98381 6c052183313031 1c0991a106020101020104 95 320181"),
    (Layer::Facility, "91 a120 020101 0606040082710105 3013 0a0101 a00e a10c 0a0102 120735353530313434"),
    (Layer::Facility, "9f aa06800100820100 8b0100 a180 020101 020100 a108 0403bedbef 020106 0000"),
    (
        Layer::H225,
        "0802000105 7e003705 2030 060008914a0004 0101805334 0200 0101805335 00 000102030405060708090a0b0c0d0e0f \
         00 0380 0a0108 0001000001000165 0180",
    ),
    (Layer::H450, "0002 10 0001 000109 08 1028000101007440 60 0102 000168 01 00"),
    (Layer::Mtp3, "85 02400010 0100 01 00 6001 0a 00 02 06 0403102143 0304 1e028183 c7 03 204f6c 00"),
];

fn check(bytes: &[u8], layer: Layer) {
    let message = Message::decode(bytes, layer, None, None);
    let tree = message.tree();
    assert!(tree.damage().is_none_or(|damage| damage.offset <= bytes.len()), "{bytes:02x?}");
    for node in tree.roots(bytes).flat_map(Node::walk) {
        assert!(bytes.get(node.range()).is_some(), "{} in {bytes:02x?}", node.name());
        if let Value::Text(text) = node.value() {
            assert!(!text.to_string().ends_with('\0'), "{bytes:02x?}");
        }
    }
}

#[test]
fn cut_at_every_offset() {
    for (layer, hex) in SAMPLES {
        let whole = bytes(hex);
        assert_eq!(Message::decode(&whole, layer, None, None).tree().damage(), None, "{hex}");
        (0..whole.len()).for_each(|length| check(&whole[..length], layer));
    }
}

#[test]
fn with_any_octet_changed() {
    for (layer, hex) in SAMPLES {
        let whole = bytes(hex);
        for (at, octet) in whole.iter().enumerate() {
            for changed in (0..8).map(|bit| octet ^ 1 << bit).chain([0, 0x7f, 0x80, 0xff]) {
                check(&[&whole[..at], &[changed], &whole[at + 1..]].concat(), layer);
            }
        }
    }
}
