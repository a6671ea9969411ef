//! Large pages for large arrays.

/// Asks Linux for large pages, which it supplies several times as fast as small ones.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "no crate offers this advice for a `Vec` as a safe call")]
pub fn prefer_large<T>(entries: &mut Vec<T>) {
    const LARGE_PAGE: usize = 1 << 21;
    let (start, bytes) = (entries.as_mut_ptr().cast::<u8>(), size_of::<T>() * entries.capacity());
    let skipped = start.align_offset(LARGE_PAGE);
    let length = bytes.saturating_sub(skipped) / LARGE_PAGE * LARGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within the allocation, and the advice leaves its contents alone.
        // A refusal only costs speed.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

/// Only Linux takes such advice.
#[cfg(not(target_os = "linux"))]
pub fn prefer_large<T>(_: &mut Vec<T>) {}
