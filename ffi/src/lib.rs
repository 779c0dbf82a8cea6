//! The C interface of callstate. `docs/c-api.md` is its manual, and `include/callstate.h` is generated from here.
//!
//! # Safety
//!
//! Every function has the same terms. A pointer is null, or valid for its type and for the length that comes
//! with it. A handle comes from its `_new` function, is not yet freed, and is changed by one thread at a time.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod boundary;
mod buffer;
mod calls;
mod decode;
mod describe;
mod engine;
mod epan;
mod fields;
mod history;
mod input;
mod items;
mod lists;
mod lua;
mod module;
mod numbering;
mod records;
mod settings;

use std::ffi::c_char;

pub use boundary::callstate_status;
pub use buffer::callstate_buffer;
pub use calls::{callstate_call, callstate_event};
pub use decode::{CALLSTATE_LAYER_H225, CALLSTATE_LAYER_ISUP, CALLSTATE_LAYER_Q931};
pub use describe::{CALLSTATE_DETAIL_ALL, CALLSTATE_DETAIL_BRIEF};
pub use engine::callstate_engine;
pub use fields::callstate_field;
pub use input::{CALLSTATE_LINK_UNKNOWN, callstate_address, callstate_frame, callstate_message};
pub use items::{callstate_description, callstate_item};
pub use lists::CALLSTATE_LIST_CALLS;
pub use records::{callstate_finding, callstate_session};

/// Changes only when a program that was built against an older header would break.
pub const CALLSTATE_ABI_VERSION: u32 = 1;

/// The `CALLSTATE_ABI_VERSION` of the library.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_abi_version() -> u32 {
    CALLSTATE_ABI_VERSION
}

/// The release of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn callstate_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
