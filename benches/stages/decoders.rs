//! Each decoder on typical messages: `read` is what tracking needs, and `tree` adds every field.

use std::hint::black_box;

use callstate_dissector::message::{Layer, Message};
use criterion::{Criterion, Throughput};

/// A name, and the message in hex.
type Sample = (&'static str, &'static str);

const GROUPS: &[(&str, Layer, &[Sample])] = &[
    (
        "q931",
        Layer::Q931,
        &[
            ("setup", "0802000105 04038090a3 1803a98381 6c09218335353530313031 7008a135353530313434 a1"),
            ("disconnect", "0802800145 08028190"),
        ],
    ),
    (
        "rose",
        Layer::Facility,
        &[
            ("begin3PTY", "91 a106 020101 020104"),
            ("ectInform", "91 a120 020101 0606040082710105 3013 0a0101 a00e a10c 0a0102 120735353530313434"),
            ("callingName", "9f aa06800100820100 8b0100 a113 020101 020100 800b416e6e204578616d706c65"),
        ],
    ),
    (
        "h225",
        Layer::H225,
        &[
            (
                "setup",
                "0802000105 04038090a5 7e003f05 20b0 060008914a0004 0101805334 0200 0101805335 \
                 00 000102030405060708090a0b0c0d0e0f 0011 1100 101112131415161718191a1b1c1d1e1f 0280 0180",
            ),
            (
                "hold",
                "0802000162 1c00 7e002d05 2680 060008914a0004 6020 1100 101112131415161718191a1b1c1d1e1f \
                 0380 0a0108 0001000001000165 0180",
            ),
        ],
    ),
    (
        "h450",
        Layer::H450,
        &[
            ("remoteHold", "0001 00 0001 000167"),
            ("callTransferInitiate", "0001 10 0001 000109 08 1028000101007440"),
        ],
    ),
    (
        "isup",
        Layer::Isup,
        &[
            ("iam", "0100 01 00 6001 0a 00 02 09 0703900353551044 0a07031302525510 10 00"),
            ("cpg", "0100 2c 02 01 2c01f9 00"),
        ],
    ),
];

fn bytes(hex: &str) -> Vec<u8> {
    let digits: String = hex.split_whitespace().collect();
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

pub fn all(criterion: &mut Criterion) {
    for &(name, layer, messages) in GROUPS {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(1));
        for (name, hex) in messages {
            let bytes = bytes(hex);
            let decode = || Message::decode(black_box(&bytes), layer, None, None);
            // A decoder that gave up early would look quick.
            assert_eq!((decode().is_exact(), decode().tree().damage()), (true, None), "{name}");
            group.bench_function(format!("{name}/read"), |bencher| bencher.iter(decode));
            group.bench_function(format!("{name}/tree"), |bencher| bencher.iter(|| decode().tree()));
        }
    }
}
