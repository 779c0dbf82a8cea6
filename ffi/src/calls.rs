//! Calls and events, with the members and the words of the command line's records.

use std::ffi::c_char;
use std::time::Duration;

use callstate_dissector::call::{Call, CallResult, Event, Id, Link, Party};
use callstate_dissector::frame::Stamp;

use crate::buffer::callstate_buffer;
use crate::numbering::Numbering;

/// A call leg and its verdict. What the capture does not show is null, or -1.
#[repr(C)]
pub struct callstate_call {
    pub id: *const c_char,
    pub protocol: *const c_char,
    pub link: *const c_char,
    pub calling: *const c_char,
    pub called: *const c_char,
    pub connected: *const c_char,
    /// "answered", "dropped", "busy", "no-answer", "abandoned", "failed" or "unknown".
    pub result: *const c_char,
    /// One sentence: what happened, and on which side.
    pub why: *const c_char,
    pub cause: i32,
    pub cause_name: *const c_char,
    pub cause_location: i32,
    /// H.225.0's releaseCompleteReason.
    pub reason: *const c_char,
    pub cleared_from: *const c_char,
    pub timer: *const c_char,
    pub channel: i32,
    /// In nanoseconds.
    pub post_dial_delay: i64,
    pub talk: i64,
    pub first_frame: u64,
    pub last_frame: u64,
    /// The time of its first frame.
    pub start: i64,
    /// Nothing will change it any more.
    pub is_over: bool,
}

/// Something that happened to a link or to circuits.
#[repr(C)]
pub struct callstate_event {
    pub frame: u64,
    pub time: i64,
    pub link: *const c_char,
    /// "link-down", "restart", "blocked" and so on.
    pub name: *const c_char,
    /// Who sent or caused it, or null.
    pub party: *const c_char,
    pub detail: *const c_char,
    /// It takes a link or circuits out of use.
    pub is_outage: bool,
    pub circuits: *const u32,
    pub circuit_count: usize,
    /// The ids of the calls that it ended.
    pub calls: *const *const c_char,
    pub call_count: usize,
}

/// The verdict on a call, as it stood when its clearing began or when it ended.
pub(crate) struct KeptCall {
    pub id: Id,
    pub protocol: &'static str,
    pub link: Box<str>,
    pub calling: Option<Box<str>>,
    pub called: Option<Box<str>>,
    pub connected: Option<Box<str>>,
    pub result: CallResult,
    pub why: Box<str>,
    pub cause: Option<(u8, &'static str)>,
    pub cause_location: Option<u8>,
    pub reason: Option<&'static str>,
    pub cleared_from: Option<Party>,
    pub timer: Option<&'static str>,
    pub channel: Option<u8>,
    pub post_dial_delay: Option<Duration>,
    pub talk: Option<Duration>,
    pub first: Stamp,
    pub last_frame: u64,
    pub is_over: bool,
}

impl KeptCall {
    pub fn new(call: &Call, link: &Link, is_over: bool) -> Self {
        Self {
            id: call.id(),
            protocol: call.protocol().name(),
            link: link.name().to_string().into(),
            calling: call.calling().map(Box::from),
            called: call.called().map(Box::from),
            connected: call.connected().map(Box::from),
            result: call.result(),
            why: link.why(call).to_string().into(),
            cause: call.cause().zip(call.cause_name()),
            cause_location: call.cause_location(),
            reason: call.reason(),
            cleared_from: link.cleared_from(call),
            timer: call.timer(),
            channel: call.channel(),
            post_dial_delay: call.post_dial_delay(),
            talk: call.talk(),
            first: call.first(),
            last_frame: call.last().frame,
            is_over,
        }
    }
}

pub(crate) fn call(kept: &KeptCall, numbering: &Numbering, buffer: &mut callstate_buffer) -> callstate_call {
    buffer.clear();
    let small = |value: Option<u8>| value.map_or(-1, i32::from);
    let nanoseconds =
        |time: Option<Duration>| time.map_or(-1, |time| time.as_nanos().try_into().unwrap_or(i64::MAX));
    callstate_call {
        id: buffer.text(kept.id),
        protocol: buffer.word(kept.protocol),
        link: buffer.word(&kept.link),
        calling: buffer.optional(kept.calling.as_ref()),
        called: buffer.optional(kept.called.as_ref()),
        connected: buffer.optional(kept.connected.as_ref()),
        result: buffer.word(kept.result.name()),
        why: buffer.word(&kept.why),
        cause: small(kept.cause.map(|cause| cause.0)),
        cause_name: buffer.optional(kept.cause.map(|cause| cause.1)),
        cause_location: small(kept.cause_location),
        reason: buffer.optional(kept.reason),
        cleared_from: buffer.optional(kept.cleared_from.map(Party::address)),
        timer: buffer.optional(kept.timer),
        channel: small(kept.channel),
        post_dial_delay: nanoseconds(kept.post_dial_delay),
        talk: nanoseconds(kept.talk),
        first_frame: numbering.number(kept.first.frame).unwrap_or(0),
        last_frame: numbering.number(kept.last_frame).unwrap_or(0),
        start: kept.first.time.0,
        is_over: kept.is_over,
    }
}

pub(crate) fn event(event: &Event, numbering: &Numbering, buffer: &mut callstate_buffer) -> callstate_event {
    buffer.clear();
    let calls: Vec<_> = event.calls.iter().map(|id| buffer.text(id)).collect();
    callstate_event {
        frame: numbering.number(event.at.frame).unwrap_or(0),
        time: event.at.time.0,
        link: buffer.word(&event.link),
        name: buffer.word(event.name),
        party: buffer.optional(event.party.map(Party::address)),
        detail: buffer.word(&event.detail),
        is_outage: event.is_outage,
        circuits: buffer.array(&event.circuits),
        circuit_count: event.circuits.len(),
        calls: buffer.array(&calls),
        call_count: calls.len(),
    }
}
