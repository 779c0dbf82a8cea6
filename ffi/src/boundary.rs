//! What every entry point does: it checks the caller's pointers, and stops a panic.

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a call came to. Only `CALLSTATE_OK` writes to an output.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum callstate_status {
    CALLSTATE_OK = 0,
    /// The index is past the last one.
    CALLSTATE_END = 1,
    /// A pointer is null.
    CALLSTATE_ERROR_NULL = 2,
    /// A length is above `CALLSTATE_MAX_LENGTH`.
    CALLSTATE_ERROR_LENGTH = 3,
    /// A name, a code or a value is not one that the call takes.
    CALLSTATE_ERROR_VALUE = 4,
    /// A setting came after the first frame, or a frame number is below the last one.
    CALLSTATE_ERROR_ORDER = 5,
    /// A bug in the library. The handles can still be used, but their results may lack something.
    CALLSTATE_ERROR_INTERNAL = 6,
}

use callstate_status::*;

/// The greatest length of any input. Wireshark's largest frame is this long.
pub const CALLSTATE_MAX_LENGTH: usize = 134217728;

pub(crate) type Checked<T = ()> = Result<T, callstate_status>;

pub(crate) fn guard(body: impl FnOnce() -> Checked) -> callstate_status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => CALLSTATE_OK,
        Ok(Err(status)) => status,
        Err(_) => CALLSTATE_ERROR_INTERNAL,
    }
}

pub(crate) fn given<T>(pointer: Option<T>) -> Checked<T> {
    pointer.ok_or(CALLSTATE_ERROR_NULL)
}

/// An empty array may be null.
pub(crate) unsafe fn array<'a, T>(data: *const T, length: usize) -> Checked<&'a [T]> {
    match length {
        0 => Ok(&[]),
        _ if data.is_null() => Err(CALLSTATE_ERROR_NULL),
        // SAFETY: the caller vouches for the pointer and its length.
        1..=CALLSTATE_MAX_LENGTH => Ok(unsafe { std::slice::from_raw_parts(data, length) }),
        _ => Err(CALLSTATE_ERROR_LENGTH),
    }
}

pub(crate) unsafe fn text<'a>(text: *const c_char) -> Checked<Option<&'a str>> {
    // SAFETY: the caller vouches that a string which is not null is terminated.
    let text = (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) });
    text.map(CStr::to_str).transpose().map_err(|_| CALLSTATE_ERROR_VALUE)
}

/// A string that lasts as long as the process, for the tables that are built once.
pub(crate) fn lasting(text: &str) -> *const c_char {
    Box::leak([text, "\0"].concat().into_boxed_str()).as_ptr().cast()
}

/// A table of pointers to what is never changed or freed.
pub(crate) struct Lasting<T>(pub Vec<T>);

// SAFETY: the pointers in it are only ever read.
unsafe impl<T> Send for Lasting<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Lasting<T> {}

/// A few words on a `callstate_status`.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_status_text(status: u32) -> *const c_char {
    let texts = [
        (CALLSTATE_OK, c"done"),
        (CALLSTATE_END, c"there are no more"),
        (CALLSTATE_ERROR_NULL, c"a pointer is null"),
        (CALLSTATE_ERROR_LENGTH, c"a length is too great"),
        (CALLSTATE_ERROR_VALUE, c"a value is not valid"),
        (CALLSTATE_ERROR_ORDER, c"a call is out of order"),
        (CALLSTATE_ERROR_INTERNAL, c"a bug in callstate"),
    ];
    texts
        .iter()
        .find(|(known, _)| *known as u32 == status)
        .map_or(c"unknown status", |found| found.1)
        .as_ptr()
}
