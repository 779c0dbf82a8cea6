//! Tells from its components which dialect a link speaks.

use super::{ComponentKind, Record, WireCode};
use crate::message::codec::tree::Tree;
use crate::message::operations::Dialect;

const DMS100_PROFILE: u8 = 0x11;
const NETWORKING_PROFILE: u8 = 0x9f;
const CALLING_NAME: WireCode = WireCode::Local(0);

/// What shows a dialect, from the weakest sign to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Evidence {
    Nothing,
    Profile,
    Argument,
    Interpretation,
    Envelope,
    GlobalCode,
    Setting,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Guess {
    pub dialect: Dialect,
    pub evidence: Evidence,
}

impl Guess {
    pub fn new(setting: Option<Dialect>) -> Self {
        match setting {
            Some(dialect) => Self { dialect, evidence: Evidence::Setting },
            None => Self { dialect: Dialect::Etsi, evidence: Evidence::Nothing },
        }
    }

    pub fn reason(self) -> Option<&'static str> {
        Some(match self.evidence {
            Evidence::Nothing => return None,
            Evidence::Profile => "the protocol profile of its Facility elements",
            Evidence::Argument => "arguments that fit no other dialect",
            Evidence::Interpretation | Evidence::Envelope => "what precedes its components",
            Evidence::GlobalCode => "the root of a global operation code",
            Evidence::Setting => "the settings",
        })
    }

    /// Takes account of one component of a Facility element. `tree` is left as it was.
    ///
    /// The strongest sign decides for the link. A component that plainly has another dialect keeps its own,
    /// since some networks send QSIG names among ETSI operations.
    #[inline]
    pub fn weigh(&mut self, record: &mut Record, message: &[u8], tree: &mut Tree) {
        let Some(profile) = record.envelope.profile.filter(|_| self.evidence != Evidence::Setting) else {
            return;
        };
        let hinted = hint_of(profile);
        let settled = self.evidence >= Evidence::Argument
            && (self.dialect == hinted || matches!(self.dialect, Dialect::Ni2 | Dialect::Dms100));
        let (dialect, evidence) = match record.sign(message) {
            Some(sign) => sign,
            None if settled => return,
            None => match record.better_fit(hinted, message, tree) {
                Some(dialect) => (dialect, Evidence::Argument),
                None => (hinted, Evidence::Profile),
            },
        };
        if evidence >= self.evidence {
            *self = Self { dialect, evidence };
        } else if evidence > Evidence::Argument || evidence == Evidence::Argument && dialect == hinted {
            record.own_dialect = Some(dialect);
        }
    }
}

fn hint_of(profile: u8) -> Dialect {
    if profile == NETWORKING_PROFILE { Dialect::Qsig } else { Dialect::Etsi }
}

impl Record {
    /// Binds a component of a Facility element in the dialect that it suggests. Where its link has another, it is bound again.
    #[inline(never)]
    pub fn bind_as_shown(&mut self, message: &[u8], tree: &mut Tree) {
        let Some(profile) = self.envelope.profile else { return };
        let dialect = self.sign(message).map_or(hint_of(profile), |(dialect, _)| dialect);
        if let operation @ Some(_) = self.named_operation(dialect, message) {
            self.bind(operation, dialect, message, tree);
            self.named_in = Some(dialect);
        }
    }

    /// The dialect that its code or its envelope shows.
    #[inline]
    fn sign(&self, message: &[u8]) -> Option<(Dialect, Evidence)> {
        let code = self.code.map(|(code, _)| code);
        if let Some(dialect) = code.and_then(|code| Dialect::of_root(code.read(message))) {
            Some((dialect, Evidence::GlobalCode))
        } else if self.envelope.profile == Some(DMS100_PROFILE) {
            Some((Dialect::Dms100, Evidence::Envelope))
        } else if self.envelope.extension.is_some() {
            Some((Dialect::Qsig, Evidence::Envelope))
        } else {
            // QSIG sends a name end to end, so with a network facility extension. NI-2 has none.
            let dialect = if code == Some(CALLING_NAME) { Dialect::Ni2 } else { Dialect::Qsig };
            self.envelope.interpretation.map(|_| (dialect, Evidence::Interpretation))
        }
    }

    /// ETSI or QSIG, where the component is what one declares and not what the other does. It takes more to go
    /// against the profile's hint.
    #[cold]
    fn better_fit(&self, hinted: Dialect, message: &[u8], tree: &mut Tree) -> Option<Dialect> {
        let other = if hinted == Dialect::Etsi { Dialect::Qsig } else { Dialect::Etsi };
        match [hinted, other].map(|dialect| self.fits(dialect, message, tree)) {
            [Some(true), Some(false) | None] => Some(hinted),
            [Some(false), Some(true)] => Some(other),
            _ => None,
        }
    }

    /// `None` where the component shows too little to tell.
    fn fits(&self, dialect: Dialect, message: &[u8], tree: &mut Tree) -> Option<bool> {
        if self.kind != ComponentKind::Invoke && self.payload.is_none() || self.kind == ComponentKind::Error {
            return None;
        }
        let Some(operation) = self.named_operation(dialect, message) else { return Some(false) };
        operation.errors?;
        let (mut trial, mark) = (*self, tree.mark());
        trial.bind(Some(operation), dialect, message, tree);
        tree.rewind(mark);
        let says_nothing = self.payload.is_none() && operation.argument.is_some();
        if trial.mistyped.is_some() { Some(false) } else { (!says_nothing).then_some(true) }
    }
}
