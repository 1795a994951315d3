//! Asks for memory before it is needed. The sweeps run backwards and through many arrays at once,
//! which the hardware's own prefetcher follows badly.

/// How far on to ask, in bytes.
pub(super) const AHEAD: isize = 4096;

/// Asks for the cache line that lies `bytes` past item `index`, which may be out of bounds.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], index: usize, bytes: isize) {
    let address = items.as_ptr().wrapping_add(index).wrapping_byte_offset(bytes);
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}
