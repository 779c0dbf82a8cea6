//! Codes are newtypes with named constants, so that a value nobody declared survives.

macro_rules! codes {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $($constant:ident = $value:literal $($label:literal)?,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $vis struct $name(pub u8);

        // A code stays listed whether or not a rule refers to it.
        #[allow(dead_code)]
        impl $name {
            $(pub const $constant: Self = Self($value);)+

            pub const NAMES: &[(i64, &str)] = &[$($(($value, $label),)?)+];

            pub fn name(self) -> Option<&'static str> {
                static BY_CODE: [Option<&str>; 256] = $crate::message::codes::by_code($name::NAMES);
                BY_CODE[usize::from(self.0)]
            }
        }
    };
}
pub(crate) use codes;

pub(crate) const fn by_code(names: &[(i64, &'static str)]) -> [Option<&'static str>; 256] {
    let (mut table, mut index) = ([None; 256], 0);
    while index < names.len() {
        table[names[index].0 as usize] = Some(names[index].1);
        index += 1;
    }
    table
}

codes! {
    /// A notification description: Q.931 4.5.22, Q.932 8.2.8 and Q.763 3.25 share one set of values.
    pub(crate) struct Notification {
        USER_SUSPENDED = 0x00 "user suspended",
        USER_RESUMED = 0x01 "user resumed",
        BEARER_SERVICE_CHANGE = 0x02 "bearer service change",
        ASN1_COMPONENT = 0x03 "ASN.1 encoded component",
        CALL_COMPLETION_DELAY = 0x04 "call completion delay",
        CONFERENCE_ESTABLISHED = 0x42 "conference established",
        CONFERENCE_DISCONNECTED = 0x43 "conference disconnected",
        OTHER_PARTY_ADDED = 0x44 "other party added",
        ISOLATED = 0x45 "isolated",
        REATTACHED = 0x46 "reattached",
        OTHER_PARTY_ISOLATED = 0x47 "other party isolated",
        OTHER_PARTY_REATTACHED = 0x48 "other party reattached",
        OTHER_PARTY_SPLIT = 0x49 "other party split",
        OTHER_PARTY_DISCONNECTED = 0x4a "other party disconnected",
        CONFERENCE_FLOATING = 0x4b "conference floating",
        CALL_IS_WAITING = 0x60 "call is a waiting call",
        DIVERSION_ACTIVATED = 0x68 "diversion activated",
        TRANSFERRED_ALERTING = 0x69 "call transferred, alerting",
        TRANSFERRED_ACTIVE = 0x6a "call transferred, active",
        REMOTE_HOLD = 0x79 "remote hold",
        REMOTE_RETRIEVAL = 0x7a "remote retrieval",
        CALL_IS_DIVERTING = 0x7b "call is diverting",
    }
}

/// A set of one-octet codes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodeSet([u64; 4]);

impl CodeSet {
    pub const EMPTY: Self = Self([0; 4]);

    /// Returns whether the code is new to the set.
    #[inline]
    pub fn insert(&mut self, code: u8) -> bool {
        let new = !self.contains(code);
        self.0[usize::from(code / 64)] |= 1 << (code % 64);
        new
    }

    #[inline]
    pub fn contains(&self, code: u8) -> bool {
        self.0[usize::from(code / 64)] >> (code % 64) & 1 != 0
    }
}
