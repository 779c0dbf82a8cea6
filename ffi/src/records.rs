//! Sessions and findings, with the members and the words of the command line's records.

use std::ffi::c_char;

use callstate_dissector::service::Finding;

use crate::buffer::callstate_buffer;
use crate::history::KeptSession;
use crate::numbering::Numbering;

/// A change in the state of one role.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct callstate_transition {
    pub frame: u64,
    pub role: *const c_char,
    pub from: *const c_char,
    pub to: *const c_char,
    pub trigger: *const c_char,
}

/// A number or an alias.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct callstate_party {
    pub role: *const c_char,
    pub number: *const c_char,
}

/// One use of a supplementary service.
#[repr(C)]
pub struct callstate_session {
    pub id: *const c_char,
    pub service: *const c_char,
    pub standard: *const c_char,
    /// "incomplete" until something settles it.
    pub outcome: *const c_char,
    /// Null unless it failed.
    pub error: *const c_char,
    /// Null unless it succeeded and has ended.
    pub ended_by: *const c_char,
    /// Nothing will change it any more.
    pub is_over: bool,
    /// The times of its first and its last frame.
    pub start: i64,
    pub end: i64,
    pub frames: *const u64,
    pub frame_count: usize,
    /// The ids of its call legs.
    pub calls: *const *const c_char,
    pub call_count: usize,
    pub parties: *const callstate_party,
    pub party_count: usize,
    pub transitions: *const callstate_transition,
    pub transition_count: usize,
}

/// A departure from a standard.
#[repr(C)]
pub struct callstate_finding {
    pub frame: u64,
    pub severity: *const c_char,
    pub rule: *const c_char,
    pub standard: *const c_char,
    pub clause: *const c_char,
    pub message: *const c_char,
    /// The id of its session, or null.
    pub session: *const c_char,
}

pub(crate) fn session(
    kept: &KeptSession,
    numbering: &Numbering,
    buffer: &mut callstate_buffer,
) -> callstate_session {
    buffer.clear();
    let session = &kept.session;
    let frames: Vec<_> = session.frames().iter().filter_map(|stamp| numbering.number(stamp.frame)).collect();
    let calls: Vec<_> = session.calls().iter().map(|id| buffer.text(id)).collect();
    let party = |(role, number)| callstate_party { role: buffer.word(role), number: buffer.text(number) };
    let parties: Vec<_> = session.parties().map(party).collect();
    let transitions = session.transitions().iter().map(|transition| callstate_transition {
        frame: numbering.number(transition.at.frame).unwrap_or(0),
        role: buffer.word(transition.role),
        from: buffer.word(transition.from),
        to: buffer.word(transition.to),
        trigger: buffer.text(transition.trigger),
    });
    let transitions: Vec<_> = transitions.collect();
    callstate_session {
        id: buffer.text(session.id()),
        service: buffer.word(session.service().name()),
        standard: buffer.word(session.standard()),
        outcome: buffer.word(if kept.is_withdrawn { "withdrawn" } else { session.outcome().name() }),
        error: buffer.optional(session.error()),
        ended_by: buffer.optional(session.ended_by()),
        is_over: kept.is_over,
        start: session.first().time.0,
        end: session.last().time.0,
        frames: buffer.array(&frames),
        frame_count: frames.len(),
        calls: buffer.array(&calls),
        call_count: calls.len(),
        parties: buffer.array(&parties),
        party_count: parties.len(),
        transitions: buffer.array(&transitions),
        transition_count: transitions.len(),
    }
}

pub(crate) fn finding(
    finding: &Finding,
    numbering: &Numbering,
    buffer: &mut callstate_buffer,
) -> callstate_finding {
    buffer.clear();
    callstate_finding {
        frame: numbering.number(finding.at.frame).unwrap_or(0),
        severity: buffer.word(finding.severity.name()),
        rule: buffer.word(finding.rule.name),
        standard: buffer.word(finding.rule.standard),
        clause: buffer.word(finding.clause),
        message: buffer.text(&finding.message),
        session: buffer.optional(finding.session),
    }
}
