//! Asks for memory before it is needed. Gathers and scatters interrupt the streams of the matrices, and
//! the hardware's own prefetcher does not run far enough ahead to bridge them.

/// How far on to ask in a stream, in bytes.
const AHEAD: usize = 4096;
const CACHE_LINE: usize = 64;

/// Asks for so many cache `lines`, some way past `place`.
#[inline(always)]
pub(super) fn stream<T>(place: *const T, lines: usize) {
    for line in 0..lines {
        prefetch(place.wrapping_byte_add(AHEAD + line * CACHE_LINE));
    }
}

/// The place may be out of bounds.
#[inline(always)]
pub(super) fn prefetch<T>(place: *const T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(place.cast());
    }
    let _ = place;
}
