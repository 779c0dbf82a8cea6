//! Asks for memory some time before it is needed. These are hints to the processor, and change no result.

use std::mem::MaybeUninit;

use branches::prefetch_read_data;

const LINE: usize = 64;
/// That cache can wait for more lines at once than the first.
const SECOND_LEVEL: i32 = 1;

/// All of a value.
#[inline(always)]
pub(crate) fn fetch<T: ?Sized>(value: &T) {
    fetch_bytes(std::ptr::from_ref(value).cast(), size_of_val(value));
}

#[inline(always)]
fn fetch_bytes(start: *const u8, size: usize) {
    for line in 0..size.div_ceil(LINE) {
        prefetch_read_data::<_, SECOND_LEVEL>(start.wrapping_add(line * LINE));
    }
    // It may begin in the middle of a line.
    prefetch_read_data::<_, SECOND_LEVEL>(start.wrapping_add(size.saturating_sub(1)));
}

/// Its first line.
#[inline(always)]
pub(crate) fn fetch_start<T>(value: &T) {
    prefetch_read_data::<_, SECOND_LEVEL>(value);
}

/// The last item of a list, and the room for the next.
#[inline(always)]
pub(crate) fn fetch_tail<T>(list: &[T]) {
    fetch_bytes(list.as_ptr_range().end.wrapping_sub(1).cast(), 2 * size_of::<T>());
}

/// The line that a list will reach after a few more items.
#[inline(always)]
pub(crate) fn fetch_beyond<T>(list: &[T]) {
    fetch_bytes(list.as_ptr_range().end.wrapping_byte_add(4 * LINE).cast(), 0);
}

/// Empties a list that another thread has filled, and will fill again.
///
/// A core is slow to write a line that another has read, since each copy must be called in. Where two cores share no
/// cache, that takes some 30 ns a line. To write one that the other has written takes 4.
#[inline]
pub(crate) fn hand_back<T>(list: &mut Vec<T>, used: usize) {
    list.clear();
    list.spare_capacity_mut().iter_mut().take(used).for_each(|item| *item = MaybeUninit::zeroed());
}

#[inline]
pub(crate) fn wipe<T>(list: &mut Vec<T>) {
    hand_back(list, list.len());
}
