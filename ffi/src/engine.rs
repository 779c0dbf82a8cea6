//! The engine's handle. Its functions check their arguments and delegate.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use callstate_dissector::frame::{Stamp, Timestamp};
use callstate_dissector::{Engine, Settings};

use crate::boundary::callstate_status::{self, *};
use crate::boundary::{Checked, given, guard, text};
use crate::buffer::callstate_buffer;
use crate::history::History;
use crate::input::{self, Input, callstate_frame, callstate_message};
use crate::items::callstate_description;
use crate::records::{self, callstate_finding, callstate_session};
use crate::{describe, settings};

/// Reads one capture in time order, and remembers what it found.
#[derive(Default)]
pub struct callstate_engine {
    engine: Engine,
    settings: Settings,
    history: History,
    /// The number of the last frame, or 0.
    last: u64,
}

impl callstate_engine {
    fn stamp(&self, frame: u64, time: i64) -> Checked<Stamp> {
        let at = Stamp { file: 0, frame, time: Timestamp(time) };
        if frame < self.last.max(1) { Err(CALLSTATE_ERROR_ORDER) } else { Ok(at) }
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
        if this.last > 0 {
            return Err(CALLSTATE_ERROR_ORDER);
        }
        settings::set(&mut this.settings.all, name, value)?;
        this.engine = Engine::new(this.settings.clone());
        Ok(())
    })
}

/// Reads a frame. Numbers begin at 1 and never fall; `time` is in nanoseconds since 1970 UTC.
///
/// A frame that has the number of the last one takes over that number's description.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_engine_feed_frame(
    engine: Option<&mut callstate_engine>,
    number: u64,
    time: i64,
    frame: Option<&callstate_frame>,
) -> callstate_status {
    guard(|| {
        let this = given(engine)?;
        // SAFETY: the crate's terms.
        let (frame, found) = unsafe { given(frame)?.read(this.stamp(number, time)?)? };
        if std::mem::replace(&mut this.last, number) == number {
            this.history.discard(number);
        }
        this.history.begin(number, frame.data);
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
        let input = unsafe { given(message)?.read(this.stamp(number, time)?)? };
        this.last = number;
        this.history.begin(number, &[]);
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
        std::mem::replace(&mut this.engine, Engine::new(this.settings.clone())).finish(&mut this.history);
        Ok(())
    })
}

/// Frees the descriptions, the findings and the sessions that are over, and numbers the other sessions afresh.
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
        given(description)?.write(describe::frame(&given(engine)?.history, number, detail, given(buffer)?));
        Ok(())
    })
}

/// Lists the sessions in the order in which they appeared, from index 0 until `CALLSTATE_END`.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_engine_get_session(
    engine: Option<&callstate_engine>,
    index: usize,
    buffer: Option<&mut callstate_buffer>,
    session: Option<&mut MaybeUninit<callstate_session>>,
) -> callstate_status {
    guard(|| {
        let (this, buffer, session) = (given(engine)?, given(buffer)?, given(session)?);
        session.write(records::session(this.history.sessions.get(index).ok_or(CALLSTATE_END)?, buffer));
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
        finding.write(records::finding(this.history.findings.get(index).ok_or(CALLSTATE_END)?, buffer));
        Ok(())
    })
}
