//! The C interface, called as a C program would. The input is a pcap file, in which the interface of a frame
//! chooses the calls to make with it. Every pointer in a result is followed.

#![no_main]

use std::ffi::{CStr, c_char, c_void};
use std::hint::black_box;
use std::mem::{MaybeUninit, zeroed};
use std::ptr::null;

use callstate::callstate_status::{CALLSTATE_ERROR_INTERNAL, CALLSTATE_OK};
use callstate::{
    callstate_description as Description, callstate_finding as Finding, callstate_frame as Frame,
    callstate_message as Message, callstate_session as Session, callstate_status as Status,
};

type Handle = *mut c_void;
type Text = *const c_char;

unsafe extern "C" {
    fn callstate_buffer_new() -> Handle;
    fn callstate_buffer_free(buffer: Handle);
    fn callstate_engine_new() -> Handle;
    fn callstate_engine_free(engine: Handle);
    fn callstate_engine_set(engine: Handle, name: Text, value: Text) -> Status;
    fn callstate_engine_feed_frame(engine: Handle, number: u64, time: i64, frame: &Frame) -> Status;
    fn callstate_engine_feed_message(engine: Handle, number: u64, time: i64, message: &Message) -> Status;
    fn callstate_engine_finish(engine: Handle) -> Status;
    fn callstate_engine_forget(engine: Handle) -> Status;
    fn callstate_engine_describe(
        engine: Handle,
        number: u64,
        fields: bool,
        buffer: Handle,
        to: *mut Description,
    ) -> Status;
    fn callstate_engine_get_session(engine: Handle, index: usize, buffer: Handle, to: *mut Session)
    -> Status;
    fn callstate_engine_get_finding(engine: Handle, index: usize, buffer: Handle, to: *mut Finding)
    -> Status;
    fn callstate_decode(
        layer: u32,
        data: *const u8,
        length: usize,
        dialect: Text,
        ss7: Text,
        buffer: Handle,
        to: *mut Description,
    ) -> Status;
}

fn succeeded(status: Status) -> bool {
    assert!(status as u32 != CALLSTATE_ERROR_INTERNAL as u32);
    status as u32 == CALLSTATE_OK as u32
}

fn result<T>(call: impl FnOnce(*mut T) -> Status) -> Option<T> {
    let mut output = MaybeUninit::uninit();
    // SAFETY: a call that succeeds has written its output.
    succeeded(call(output.as_mut_ptr())).then(|| unsafe { output.assume_init() })
}

/// # Safety
/// The pointer and its length come from a result whose buffer has not been used again.
unsafe fn array<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// # Safety
/// As for `array`.
unsafe fn read(texts: &[Text]) {
    for &text in texts.iter().filter(|text| !text.is_null()) {
        unsafe { CStr::from_ptr(text) }.to_str().expect("text is UTF-8");
    }
}

/// # Safety
/// As for `array`.
unsafe fn read_description(description: &Description) {
    unsafe {
        read(&[description.summary]);
        let mut deepest = 0;
        for item in array(description.items, description.item_count) {
            assert!(item.depth <= deepest, "an item has no parent");
            deepest = item.depth + 1;
            read(&[item.text, item.remark]);
            if !item.bytes.is_null() {
                // Only a message has both bytes and a name.
                let length = if item.text.is_null() { item.integer as usize } else { item.length };
                black_box(array(item.bytes, length).to_vec());
            }
        }
    }
}

/// # Safety
/// Both handles are live.
unsafe fn feed(engine: Handle, buffer: Handle, frame: &callstate_dissector::frame::Frame<'_>) {
    let [choice, skipped, ..] = frame.interface.to_le_bytes();
    let data = frame.data.get(skipped.into()..).unwrap_or_default();
    let (number, time, layer) = (frame.at.frame, frame.at.time.0, u32::from(choice & 15));
    let missing = (frame.original_length as usize).saturating_sub(frame.data.len());
    unsafe {
        let (length, from) = (data.len(), frame.at.frame as u8 % 4);
        let message = Message { layer, data: data.as_ptr(), length, cut: missing > 0, from, ..zeroed() };
        let (link_type, data, length) = (frame.link_type, frame.data.as_ptr(), frame.data.len());
        let whole = Frame {
            link_type,
            line: 0,
            data,
            length,
            missing,
            found: &message,
            found_count: usize::from(layer > 0),
        };
        succeeded(match choice >> 4 {
            1 => callstate_engine_feed_message(engine, number, time, &message),
            2 => callstate_engine_feed_message(engine, number - 1, time, &message),
            3 => callstate_engine_feed_frame(engine, number - 1, time.wrapping_mul(time), &whole),
            4 => callstate_engine_finish(engine),
            5 => callstate_engine_forget(engine),
            6 => {
                let value = [frame.data, &[0]].concat();
                let names = [c"dialect", c"ss7", c"park_feature", c"retrieve_code", c"ringback_timer"];
                callstate_engine_set(
                    engine,
                    names[layer as usize % names.len()].as_ptr(),
                    value.as_ptr().cast(),
                )
            }
            7 => {
                result(|to| {
                    callstate_decode(layer, message.data, message.length, null(), null(), buffer, to)
                })
                .inspect(|description| read_description(description));
                CALLSTATE_OK
            }
            _ => callstate_engine_feed_frame(engine, number, time, &whole),
        });
    }
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    // SAFETY: both handles live to the end, and each result is read before the buffer is used again.
    unsafe {
        let (engine, buffer) = (callstate_engine_new(), callstate_buffer_new());
        let count = callstate_fuzz::frames(file).inspect(|frame| feed(engine, buffer, frame)).count() as u64;
        assert!(succeeded(callstate_engine_finish(engine)));
        for number in 1..=count {
            let described = result(|to| callstate_engine_describe(engine, number, true, buffer, to));
            let description = described.expect("every frame can be described");
            read_description(&description);
            for index in array(description.sessions, description.session_count).to_vec() {
                let session = result(|to| callstate_engine_get_session(engine, index, buffer, to));
                let session = session.expect("a frame's session exists");
                read(&[session.id, session.outcome, session.error, session.ended_by]);
                read(array(session.calls, session.call_count));
                array(session.parties, session.party_count).iter().for_each(|party| read(&[party.number]));
                array(session.transitions, session.transition_count)
                    .iter()
                    .for_each(|step| read(&[step.trigger]));
            }
        }
        for finding in
            (0..).map_while(|index| result(|to| callstate_engine_get_finding(engine, index, buffer, to)))
        {
            read(&[finding.rule, finding.message, finding.session]);
        }
        callstate_buffer_free(buffer);
        callstate_engine_free(engine);
    }
});
