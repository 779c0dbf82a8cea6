//! The engine's handle. Its functions check their arguments and delegate.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use callstate_dissector::Engine;
use callstate_dissector::frame::{Direction, Stamp, Timestamp};
use callstate_dissector::message::{Dialect, Layer, Message};

use crate::boundary::callstate_status::{self, *};
use crate::boundary::{Checked, array, given, guard, text};
use crate::buffer::callstate_buffer;
use crate::calls::{self, callstate_call, callstate_event};
use crate::history::History;
use crate::input::{self, *};
use crate::items::callstate_description;
use crate::records::{self, callstate_finding, callstate_session};
use crate::{describe, lists, settings};

/// Reads one capture in time order, and remembers what it found.
#[derive(Default)]
pub struct callstate_engine {
    engine: Engine,
    settings: settings::Given,
    history: History,
    /// Why the last setting was refused.
    problem: Option<String>,
}

impl callstate_engine {
    /// `is_new` says that a frame with the last one's number is another frame.
    fn stamp(&self, number: u64, time: i64, is_new: bool) -> Checked<Stamp> {
        let numbering = &self.history.numbering;
        let frame = numbering.serial(number).saturating_add((is_new && number == numbering.last).into());
        let at = Stamp { file: 0, frame, time: Timestamp(time) };
        if number < numbering.last.max(1) { Err(CALLSTATE_ERROR_ORDER) } else { Ok(at) }
    }
}

/// An engine that has seen nothing.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_new() -> Box<callstate_engine> {
    Box::default()
}

/// Frees an engine. Null is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_free(engine: Option<Box<callstate_engine>>) {
    drop(engine);
}

/// Gives a value to a setting of `callstate_setting_get`, before the first frame. "" restores the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_engine_set(
    engine: Option<&mut callstate_engine>,
    name: *const c_char,
    value: *const c_char,
) -> callstate_status {
    guard(|| {
        // SAFETY: the crate's terms.
        let (this, name, value) = unsafe { (given(engine)?, given(text(name)?)?, given(text(value)?)?) };
        if this.history.numbering.last > 0 {
            return Err(CALLSTATE_ERROR_ORDER);
        }
        let result = this.settings.set(name, value);
        this.problem = result.clone().err().flatten();
        result.map_err(|_| CALLSTATE_ERROR_VALUE)?;
        this.engine = Engine::new(this.settings.settings());
        Ok(())
    })
}

/// Why the last `callstate_engine_set` refused a settings file, or null.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_get_problem(
    engine: Option<&callstate_engine>,
    buffer: Option<&mut callstate_buffer>,
) -> *const c_char {
    let (Some(this), Some(buffer)) = (engine, buffer) else { return std::ptr::null() };
    buffer.clear();
    buffer.optional(this.problem.as_ref())
}

/// Reads a frame. Numbers begin at 1 and never fall; `time` is in nanoseconds since 1970 UTC.
///
/// A frame that has the number of the last one takes over that number. The last one still counts, but is no longer described,
/// listed or linked to. Where a record must name it, the number is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_engine_feed_frame(
    engine: Option<&mut callstate_engine>,
    number: u64,
    time: i64,
    frame: Option<&callstate_frame>,
) -> callstate_status {
    // SAFETY: the crate's terms.
    unsafe { callstate_engine_feed_directed_frame(engine, number, time, CALLSTATE_DIRECTION_UNKNOWN, frame) }
}

/// The same, with a `CALLSTATE_DIRECTION_`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_engine_feed_directed_frame(
    engine: Option<&mut callstate_engine>,
    number: u64,
    time: i64,
    direction: u32,
    frame: Option<&callstate_frame>,
) -> callstate_status {
    guard(|| {
        let this = given(engine)?;
        // SAFETY: the crate's terms.
        let (mut frame, found) = unsafe { given(frame)?.read(this.stamp(number, time, true)?)? };
        frame.direction = match direction {
            CALLSTATE_DIRECTION_UNKNOWN => None,
            CALLSTATE_DIRECTION_INBOUND => Some(Direction::Inbound),
            CALLSTATE_DIRECTION_OUTBOUND => Some(Direction::Outbound),
            _ => return Err(CALLSTATE_ERROR_VALUE),
        };
        let serial = this.history.numbering.add(number);
        this.history.begin(serial, frame.data);
        input::feed(&mut this.engine, &frame, &found, &mut this.history);
        Ok(())
    })
}

/// Reads a message that ends in the frame with this number and time. A frame can have several.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_engine_feed_message(
    engine: Option<&mut callstate_engine>,
    number: u64,
    time: i64,
    message: Option<&callstate_message>,
) -> callstate_status {
    guard(|| {
        let this = given(engine)?;
        // SAFETY: the crate's terms.
        let input = unsafe { given(message)?.read(this.stamp(number, time, false)?)? };
        this.history.numbering.last = number;
        this.history.begin(this.history.numbering.serial(number), &[]);
        match input {
            Input::Packet(packet) => _ = this.engine.frame(&packet, &mut this.history),
            Input::Message(pdu) => this.engine.pdu(&pdu, &mut this.history),
        }
        Ok(())
    })
}

/// The capture is over, and so is every session. Any later frame is read as if a capture began with it.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_finish(engine: Option<&mut callstate_engine>) -> callstate_status {
    guard(|| {
        let this = given(engine)?;
        this.history.begin(0, &[]);
        std::mem::replace(&mut this.engine, Engine::new(this.settings.settings())).finish(&mut this.history);
        this.history.unlist_withdrawn();
        Ok(())
    })
}

/// Frees the descriptions, findings, calls and events, and the sessions that are over, and numbers the other sessions afresh.
/// Tracking goes on. A program that reads an endless stream calls this after it has taken what it wants.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_forget(engine: Option<&mut callstate_engine>) -> callstate_status {
    guard(|| given(engine).map(|this| this.history.forget()))
}

/// Describes a frame by all that has been read so far, in a `CALLSTATE_DETAIL_`. A frame of which there is
/// nothing to say has no items.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_describe(
    engine: Option<&callstate_engine>,
    number: u64,
    detail: u32,
    buffer: Option<&mut callstate_buffer>,
    description: Option<&mut MaybeUninit<callstate_description>>,
) -> callstate_status {
    guard(|| {
        if detail > describe::CALLSTATE_DETAIL_ALL {
            return Err(CALLSTATE_ERROR_VALUE);
        }
        let history = &given(engine)?.history;
        given(description)?.write(describe::frame(
            history,
            history.numbering.serial(number),
            detail,
            given(buffer)?,
        ));
        Ok(())
    })
}

/// False where the description of a frame is sure to be empty. It is far quicker than to ask for it.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_may_describe(engine: Option<&callstate_engine>, number: u64) -> bool {
    engine.is_some_and(|this| !this.history.is_silent(this.history.numbering.serial(number)))
}

/// Whether the contents of a Facility element are well formed, and in ETSI's dialect. A frame that has not been read yet
/// has the number 0, and is judged by what its `line` has shown so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_engine_is_etsi(
    engine: Option<&callstate_engine>,
    number: u64,
    line: u32,
    contents: *const u8,
    length: usize,
) -> bool {
    let judge = || {
        // SAFETY: the crate's terms.
        let (this, contents) = (given(engine)?, unsafe { array(contents, length)? });
        let history = &this.history;
        let known =
            history.dialect(history.numbering.serial(number)).or(history.dialects.get(&line.into()).copied());
        let read = |dialect| Message::decode(contents, Layer::Facility, dialect, None);
        let (message, etsi) =
            (read(this.settings.settings().all.dialect.or(known)), read(Some(Dialect::Etsi)));
        let is_sound =
            message.damage().is_none() && message.components().all(|component| component.damage().is_none());
        let mut both = message.components().zip(etsi.components());
        let is_etsi =
            both.all(|(own, etsi)| own.operation() == etsi.operation() && own.error() == etsi.error());
        // Where no code is known in any dialect, only the link can tell.
        let is_shown = known == Some(Dialect::Etsi)
            || etsi.components().any(|component| component.operation().is_some());
        if is_sound && is_etsi && is_shown { Ok(()) } else { Err(CALLSTATE_END) }
    };
    guard(judge) == CALLSTATE_OK
}

/// Writes a `CALLSTATE_LIST_` as lines of text for people.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_list(
    engine: Option<&callstate_engine>,
    list: u32,
    buffer: Option<&mut callstate_buffer>,
    text: Option<&mut MaybeUninit<*const c_char>>,
) -> callstate_status {
    guard(|| {
        let (this, buffer, text) = (given(engine)?, given(buffer)?, given(text)?);
        buffer.clear();
        text.write(buffer.text(lists::text(&this.history, list).ok_or(CALLSTATE_ERROR_VALUE)?));
        Ok(())
    })
}

/// Lists the sessions in the order in which they appeared, from index 0 until `CALLSTATE_END`.
/// Two legs of a gateway that turn out not to be one call keep their index, with the outcome "withdrawn", until
/// `callstate_engine_finish`. That takes them out, so the later sessions get lower indexes.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_get_session(
    engine: Option<&callstate_engine>,
    index: usize,
    buffer: Option<&mut callstate_buffer>,
    session: Option<&mut MaybeUninit<callstate_session>>,
) -> callstate_status {
    guard(|| {
        let (this, buffer, session) = (given(engine)?, given(buffer)?, given(session)?);
        session.write(records::session(
            this.history.session_at(index).ok_or(CALLSTATE_END)?,
            &this.history.numbering,
            buffer,
        ));
        Ok(())
    })
}

/// Lists the findings in the order in which they were made, from index 0 until `CALLSTATE_END`.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_get_finding(
    engine: Option<&callstate_engine>,
    index: usize,
    buffer: Option<&mut callstate_buffer>,
    finding: Option<&mut MaybeUninit<callstate_finding>>,
) -> callstate_status {
    guard(|| {
        let (this, buffer, finding) = (given(engine)?, given(buffer)?, given(finding)?);
        finding.write(records::finding(
            this.history.findings.get(index).ok_or(CALLSTATE_END)?,
            &this.history.numbering,
            buffer,
        ));
        Ok(())
    })
}

/// Lists the calls whose clearing has begun or that are over, in that order, from index 0 until `CALLSTATE_END`.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_get_call(
    engine: Option<&callstate_engine>,
    index: usize,
    buffer: Option<&mut callstate_buffer>,
    call: Option<&mut MaybeUninit<callstate_call>>,
) -> callstate_status {
    guard(|| {
        let (history, buffer, call) = (&given(engine)?.history, given(buffer)?, given(call)?);
        call.write(calls::call(history.calls.get(index).ok_or(CALLSTATE_END)?, &history.numbering, buffer));
        Ok(())
    })
}

/// Lists the events of links and circuits, from index 0 until `CALLSTATE_END`.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_get_event(
    engine: Option<&callstate_engine>,
    index: usize,
    buffer: Option<&mut callstate_buffer>,
    event: Option<&mut MaybeUninit<callstate_event>>,
) -> callstate_status {
    guard(|| {
        let (history, buffer, event) = (&given(engine)?.history, given(buffer)?, given(event)?);
        event.write(calls::event(
            history.events.get(index).ok_or(CALLSTATE_END)?,
            &history.numbering,
            buffer,
        ));
        Ok(())
    })
}
