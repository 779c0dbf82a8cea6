//! Names the formats that are not read, and says how to convert them. A test runs each line of advice.

use crate::text::quoted;

/// The advice, with `FILE` for the file's name.
const EDITCAP: &str = "convert it with: editcap -F pcapng FILE FILE.pcapng";
/// Where each record names its own link type, editcap 4.0 must be told one.
const IF_WIRESHARK_OPENS_IT: &str = "if Wireshark opens it, convert it with: editcap -F pcapng FILE FILE.pcapng; \
     if that fails and it holds Ethernet, with: editcap -T ether -F pcapng FILE FILE.pcapng";

/// By their first bytes.
const FORMATS: [(&[u8], &str, &str); 10] = [
    (b"\0\0\x02\0\x12\x05\0\x10", "a Tektronix K12 capture", "only the analyser's text export is read"),
    (b"Session Transcript", "a Catapult DCT2000 trace", "that format is not read"),
    (b"GMBU", "a Network Monitor capture", EDITCAP),
    (b"RTSS", "a Network Monitor capture", EDITCAP),
    (b"XCP\0", "a NetXRay or Sniffer capture", EDITCAP),
    (b"TRSNIFF data", "a Sniffer capture", EDITCAP),
    (b"BZh", "compressed with bzip2", "unpack it with: bzip2 -dc FILE >FILE.out"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it with: xz -dc FILE >FILE.out"),
    (b"PK\x03\x04", "a zip archive", "unpack it with: unzip FILE"),
    (b"7z\xbc\xaf", "a 7-Zip archive", "unpack it first"),
];

/// Bluetooth snoop and OmniPeek, which get the general advice.
const OTHER_CAPTURES: [&[u8]; 2] = [b"btsnoop\0", b"\x7fver"];

/// The bytes that `explain` can make use of.
pub const HEAD: usize = 512;

/// What the file `name`, which starts with `head`, is instead of a capture that can be read.
pub fn explain(head: &[u8], name: &str) -> String {
    let (what, advice) = match FORMATS.iter().find(|format| head.starts_with(format.0)) {
        Some(&(_, what, advice)) => (what, advice),
        None if head.get(257..262) == Some(b"ustar") => ("a tar archive", "unpack it with: tar -xf FILE"),
        None => ("not a pcap or pcapng capture, nor in another format that is read", IF_WIRESHARK_OPENS_IT),
    };
    let advice = if name == "-" { advice.into() } else { advice.replace("FILE", &quoted(name)) };
    format!("this is {what}; {advice}")
}

/// Whether `head` begins a capture in a format that is not read, or an archive that may hold one.
pub fn may_be_capture(head: &[u8]) -> bool {
    FORMATS.iter().map(|format| format.0).chain(OTHER_CAPTURES).any(|magic| head.starts_with(magic))
}
