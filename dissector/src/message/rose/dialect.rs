//! Tells from its components which dialect a link speaks.

use super::{ComponentKind, Record};
use crate::message::codec::tree::Tree;
use crate::message::operations::Dialect;

/// What shows a dialect, from the weakest sign to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Evidence {
    Nothing,
    Profile,
    Argument,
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
            Evidence::Envelope => "what precedes its components",
            Evidence::GlobalCode => "the root of a global operation code",
            Evidence::Setting => "the settings",
        })
    }

    fn offer(&mut self, dialect: Dialect, evidence: Evidence) {
        if evidence >= self.evidence {
            *self = Self { dialect, evidence };
        }
    }

    /// Takes account of one component of a Facility element. `tree` is left as it was.
    pub fn weigh(&mut self, record: &Record, message: &[u8], tree: &mut Tree) {
        const DMS100_PROFILE: u8 = 0x11;
        const NETWORKING_PROFILE: u8 = 0x9f;
        let Some(profile) = record.envelope.profile else { return };
        if let Some(dialect) = record.code.and_then(|(code, _)| Dialect::of_root(code.read(message))) {
            self.offer(dialect, Evidence::GlobalCode);
        } else if profile == DMS100_PROFILE {
            self.offer(Dialect::Dms100, Evidence::Envelope);
        } else if record.envelope.extension.or(record.envelope.interpretation).is_some() {
            self.offer(Dialect::Qsig, Evidence::Envelope);
        } else if self.evidence <= Evidence::Argument {
            let mut fits = |dialect| record.fits(dialect, message, tree);
            let other = if self.dialect == Dialect::Etsi { Dialect::Qsig } else { Dialect::Etsi };
            match fits(self.dialect) {
                true if self.evidence == Evidence::Argument => {}
                fits_this if fits_this != fits(other) => {
                    self.offer(if fits_this { self.dialect } else { other }, Evidence::Argument);
                }
                _ if profile == NETWORKING_PROFILE => self.offer(Dialect::Qsig, Evidence::Profile),
                _ => self.offer(Dialect::Etsi, Evidence::Profile),
            }
        }
    }
}

impl Record {
    /// Whether this is an invoke that the dialect declares, with the argument that it declares.
    fn fits(&self, dialect: Dialect, message: &[u8], tree: &mut Tree) -> bool {
        let operation = self.named_operation(dialect, message).filter(|operation| operation.errors.is_some());
        if self.kind != ComponentKind::Invoke || operation.is_none() {
            return false;
        }
        let (mut trial, mark) = (*self, tree.mark());
        trial.bind(operation, dialect, message, tree);
        tree.rewind(mark);
        trial.mistyped.is_none()
    }
}
