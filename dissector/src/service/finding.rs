//! The rules of the standards, and departures from them.

use std::fmt::{self, Write};

use crate::call::{Id, LinkKey, Party};
use crate::frame::Stamp;

/// How sure and how serious a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Allowed, but worth knowing.
    Note,
    /// It depends on provisioning, on a network option, or on traffic that the capture may have missed.
    Warning,
    /// The capture proves that a "shall" was broken.
    Error,
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// What a telephone user would notice. A greater one is worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Impact {
    /// Nothing.
    Coding,
    /// A supplementary service works wrongly.
    Service,
    /// A call fails, hangs or is dropped.
    Call,
    /// A number or name that was withheld is revealed.
    Privacy,
}

impl Impact {
    /// `coding`, `service`, `call` or `privacy`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Coding => "coding",
            Self::Service => "service",
            Self::Call => "call",
            Self::Privacy => "privacy",
        }
    }
}

/// Something that a standard requires.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule {
    /// Its stable name.
    pub name: &'static str,
    /// The standard.
    pub standard: &'static str,
    /// The clause or table.
    pub clause: &'static str,
    /// The severity of a proven breach.
    pub severity: Severity,
    /// What a telephone user would usually notice of a breach.
    pub impact: Impact,
    /// What the standard expects, as one sentence.
    pub expects: &'static str,
}

/// Declares a module's rules as statics, and lists them in `RULES`.
macro_rules! rules {
    ($standard:expr; $($constant:ident: $severity:ident $impact:ident $name:literal $clause:literal $expects:literal;)+) => {
        $(pub(in crate::service) static $constant: $crate::service::Rule = $crate::service::Rule {
            name: $name,
            standard: $standard,
            clause: $clause,
            severity: $crate::service::Severity::$severity,
            impact: $crate::service::Impact::$impact,
            expects: $expects,
        };)+
        pub(in crate::service) const RULES: &[&$crate::service::Rule] = &[$(&$constant),+];
    };
}
pub(super) use rules;

impl Rule {
    pub(super) fn broken_by(&'static self, party: Party) -> Breach {
        Breach {
            rule: self,
            party,
            at: None,
            proven: true,
            clause: self.clause,
            impact: self.impact,
            call: None,
            condition: None,
        }
    }
}

/// A finding before it has its words.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breach {
    pub rule: &'static Rule,
    pub party: Party,
    pub at: Option<Stamp>,
    pub proven: bool,
    pub clause: &'static str,
    pub impact: Impact,
    pub call: Option<Id>,
    pub condition: Option<Condition>,
}

/// What a breach rests on, and only later traffic can refute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Condition {
    /// The link has no call from before the capture.
    EveryCall(LinkKey),
    /// No connection has just lost a message.
    NoLoss,
}

impl Breach {
    /// For a breach that a call from before the capture would excuse. It waits to see whether one shows.
    pub fn if_every_call(self, link: LinkKey) -> Self {
        Self { condition: Some(Condition::EveryCall(link)), ..self }
    }

    /// For a breach that a request which was lost on another connection would excuse. It waits for the loss to show.
    pub fn if_no_loss(self) -> Self {
        Self { condition: Some(Condition::NoLoss), ..self }
    }

    /// For a breach in a basic call, which has no session.
    pub fn on_call(self, call: Option<Id>) -> Self {
        Self { call, ..self }
    }

    /// Puts it on another frame than the current one.
    pub fn at(self, at: Stamp) -> Self {
        Self { at: Some(at), ..self }
    }

    /// Lowers an error to a warning where the capture may lack what would clear the party.
    pub fn proven(self, proven: bool) -> Self {
        Self { proven: self.proven && proven, ..self }
    }

    /// For a rule that several clauses state, the one that applies here.
    pub fn under(self, clause: &'static str) -> Self {
        Self { clause, ..self }
    }

    /// For a breach that is more or less noticeable than its rule's usual one.
    pub fn affecting(self, impact: Impact) -> Self {
        Self { impact, ..self }
    }

    pub fn severity(self) -> Severity {
        if self.proven { self.rule.severity } else { self.rule.severity.min(Severity::Warning) }
    }

    /// `seen` continues a sentence whose subject is the party, and has no full stop.
    pub fn into_finding(
        self,
        now: Stamp,
        session: Option<Id>,
        is_ansi: bool,
        seen: fmt::Arguments<'_>,
    ) -> Finding {
        let mut message = format!("{} {seen}. {}", self.party.named(is_ansi), self.rule.expects);
        if !matches!(self.party, Party::Host(_)) {
            message[..1].make_ascii_uppercase();
        }
        if self.severity() != self.rule.severity {
            message.push_str(" The capture does not show enough to prove this.");
        }
        let Self { rule, party, clause, impact, call, .. } = self;
        Finding {
            at: self.at.unwrap_or(now),
            rule,
            clause,
            severity: self.severity(),
            impact,
            party,
            message,
            session,
            call,
            is_ansi,
        }
    }
}

/// A departure from a standard.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The frame that shows it, which can be an earlier one than that being read.
    pub at: Stamp,
    /// The rule that was broken.
    pub rule: &'static Rule,
    /// The rule's clause or, where it has several, the one that applies.
    pub clause: &'static str,
    /// The rule's severity, or a lower one where the capture proves less.
    pub severity: Severity,
    /// What a telephone user would notice.
    pub impact: Impact,
    /// The side at fault.
    pub party: Party,
    /// What was seen and what was expected. Numbers and names from the wire are in double quotes.
    pub message: String,
    /// The session that it belongs to.
    pub session: Option<Id>,
    /// Its call leg, for a rule of the basic call.
    pub call: Option<Id>,
    /// Whether the party is an ANSI point code.
    pub is_ansi: bool,
}

/// A number, alias or name in a finding. The quotes let a reader of the message find it and redact it.
pub(super) fn quoted(text: impl fmt::Display) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        let plain = |c: char| if c == '"' || c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
        f.write_char('"')?;
        text.to_string().chars().try_for_each(|c| f.write_char(plain(c)))?;
        f.write_char('"')
    })
}
