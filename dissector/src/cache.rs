//! Ways to wait less for memory. None changes a result.

use std::mem::MaybeUninit;

use branches::prefetch_read_data;

const LINE: usize = 64;
/// The cache to fill. It can wait for more lines at once than the first.
const SECOND_LEVEL: i32 = 1;

/// A place below `count`, by Fibonacci hashing, which spreads a run of numbers evenly.
#[inline(always)]
pub(crate) fn place_among(count: usize, bits: u64) -> usize {
    ((u128::from(bits.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * count as u128) >> 64) as usize
}

/// Asks for all of a value, some time before it is needed.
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

/// The same for its first line.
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
/// It is overwritten, because a core is slow to write a line that another has only read: each copy must be called in.
/// Between two cores that share no cache, that was measured at 20 to 37 ns a line, and at 4 once the reader had written.
#[inline]
pub(crate) fn hand_back<T>(list: &mut Vec<T>) {
    let used = list.len();
    list.clear();
    list.spare_capacity_mut()[..used].fill_with(MaybeUninit::zeroed);
}
