//! The address and control fields of a LAPD frame (Q.921 3.3 and 3.4).

use std::ops::Range;

pub struct Header {
    /// `I`, `RR`, `SABME` and so on.
    pub kind: &'static str,
    pub fields: Vec<(Range<usize>, &'static str, String)>,
    pub length: usize,
    /// The kind of frame and its SAPI are those of Q.931.
    pub carries_q931: bool,
    /// The frame is whole if it ends here.
    pub stands_alone: bool,
}

/// `None` where the extension bits or the control field are not those of a frame.
pub fn header(frame: &[u8]) -> Option<Header> {
    const TEI_MANAGEMENT: u8 = 63;
    let &[high, low, control, ref rest @ ..] = frame else { return None };
    let kind = match (control, control & !0x10) {
        _ if high & 1 != 0 || low & 1 == 0 => return None,
        _ if control & 1 == 0 => "I",
        (0x01, _) => "RR",
        (0x05, _) => "RNR",
        (0x09, _) => "REJ",
        (_, 0x03) => "UI",
        (_, 0x0f) => "DM",
        (_, 0x43) => "DISC",
        (_, 0x63) => "UA",
        (_, 0x6f) => "SABME",
        (_, 0x87) => "FRMR",
        (_, 0xaf) => "XID",
        _ => return None,
    };
    let (sapi, is_numbered) = (high >> 2, control & 3 != 3);
    let mut fields = vec![
        (0..1, "sapi", sapi.to_string()),
        (0..1, "commandResponse", (high >> 1 & 1).to_string()),
        (1..2, "tei", (low >> 1).to_string()),
        (2..3, "frameType", kind.into()),
    ];
    fields.extend((kind == "I").then(|| (2..3, "sendSequence", (control >> 1).to_string())));
    if is_numbered {
        let second = rest.first()?;
        fields.push((3..4, "receiveSequence", (second >> 1).to_string()));
        fields.push((3..4, "pollFinal", (second & 1).to_string()));
    } else {
        fields.push((2..3, "pollFinal", (control >> 4 & 1).to_string()));
    }
    let has_information = matches!(kind, "I" | "UI");
    Some(Header {
        kind,
        fields,
        length: 3 + usize::from(is_numbered),
        carries_q931: has_information && sapi == 0,
        stands_alone: match sapi {
            0 => !has_information && rest.len() == usize::from(is_numbered),
            TEI_MANAGEMENT => kind == "UI",
            _ => false,
        },
    })
}
