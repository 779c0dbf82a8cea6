//! The memory that results are written to.

use std::ffi::c_char;
use std::fmt::{Display, Write};

use bumpalo::Bump;

use crate::items::callstate_item;

/// Owns the strings and arrays of one result, until it is given to the next call or freed.
#[derive(Default)]
pub struct callstate_buffer {
    arena: Bump,
    scratch: String,
    pub(crate) items: Vec<callstate_item>,
}

impl callstate_buffer {
    pub(crate) fn clear(&mut self) {
        self.arena.reset();
        self.items.clear();
    }

    /// For text that holds no NUL.
    pub(crate) fn word(&self, word: &str) -> *const c_char {
        let copy = self.arena.alloc_slice_fill_copy(word.len() + 1, 0);
        copy[..word.len()].copy_from_slice(word.as_bytes());
        copy.as_ptr().cast()
    }

    pub(crate) fn text(&mut self, text: impl Display) -> *const c_char {
        self.scratch.clear();
        // Writing to a string cannot fail.
        let _ = write!(self.scratch, "{text}");
        if self.scratch.contains('\0') {
            self.scratch = self.scratch.replace('\0', "\u{fffd}");
        }
        self.word(&self.scratch)
    }

    pub(crate) fn optional(&mut self, text: Option<impl Display>) -> *const c_char {
        text.map_or(std::ptr::null(), |text| self.text(text))
    }

    pub(crate) fn array<T: Copy>(&self, items: &[T]) -> *const T {
        self.arena.alloc_slice_copy(items).as_ptr()
    }
}

/// An empty buffer.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_buffer_new() -> Box<callstate_buffer> {
    Box::default()
}

/// Frees a buffer and the result in it. Null is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn callstate_buffer_free(buffer: Option<Box<callstate_buffer>>) {
    drop(buffer);
}
