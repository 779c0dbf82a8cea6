//! The few H.245 messages that H.246 Annex C maps. Only the alternatives that name them are read.

/// An H.245 message that bears on a conference, or ends the session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    TerminalNumberAssign,
    TerminalJoinedConference,
    TerminalLeftConference,
    DropTerminal,
    DropConference,
    EndSession,
}

impl Control {
    /// Reads the start of a MultimediaSystemControlMessage, in aligned PER.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        const REQUEST: u8 = 0;
        const COMMAND: u8 = 2;
        const INDICATION: u8 = 3;
        const EXTENDED: u8 = 0x10;
        let class = bytes.first()? >> 5;
        match *bytes {
            [first, ..] if first & EXTENDED == 0 => {
                ((class, first >> 1 & 7) == (COMMAND, 5)).then_some(Self::EndSession)
            }
            // Each conference message is an extension: its index in seven bits, a length, and a choice.
            [first, second, _, choice, ..] => match (class, (first & 0x0f) << 3 | second >> 5) {
                (REQUEST, 1) if choice >> 4 == 3 => Some(Self::DropTerminal),
                (COMMAND, 1) if choice >> 4 == 6 => Some(Self::DropConference),
                (INDICATION, 2) => match choice >> 3 {
                    1 => Some(Self::TerminalNumberAssign),
                    2 => Some(Self::TerminalJoinedConference),
                    3 => Some(Self::TerminalLeftConference),
                    _ => None,
                },
                _ => None,
            },
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::TerminalNumberAssign => "terminalNumberAssign",
            Self::TerminalJoinedConference => "terminalJoinedConference",
            Self::TerminalLeftConference => "terminalLeftConference",
            Self::DropTerminal => "dropTerminal",
            Self::DropConference => "dropConference",
            Self::EndSession => "endSessionCommand",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_alternatives_are_read() {
        let samples: [(&[u8], _); 8] = [
            (b"\x70\x40\x03\x08\x01\x02", Some(Control::TerminalNumberAssign)),
            (b"\x70\x40\x03\x18\x01\x02", Some(Control::TerminalLeftConference)),
            (b"\x10\x20\x03\x30\x01\x02", Some(Control::DropTerminal)),
            (b"\x50\x20\x01\x60", Some(Control::DropConference)),
            (b"\x4a\x40", Some(Control::EndSession)),
            // terminalListRequest, masterSlaveDetermination, and one that is cut short.
            (b"\x10\x20\x01\x00", None),
            (b"\x01\x00\x32\x00\x01", None),
            (b"\x70\x40\x03", None),
        ];
        for (bytes, control) in samples {
            assert_eq!(Control::read(bytes), control, "{bytes:02x?}");
        }
    }
}
