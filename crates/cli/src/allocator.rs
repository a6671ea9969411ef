//! A refusal in place of an abort, where the system denies memory that no check foresaw.
#![expect(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

/// The system's allocator, which ends the process with a message and the exit code 2 where it has no
/// memory. Outputs that are not committed never appear. Only a program should install it.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: meshfree_cli::Allocator = meshfree_cli::Allocator;
/// ```
#[derive(Debug)]
pub struct Allocator;

fn granted(memory: *mut u8) -> *mut u8 {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if !memory.is_null() {
        return memory;
    }
    // One thread speaks and ends the process, and any other waits for that.
    while IS_ENDING.swap(true, Ordering::Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let message = "error: this needs more memory than the process may take; raise its limit (ulimit -v), or give fewer samples or targets\n";
    let _ = std::io::stderr().write_all(message.as_bytes());
    std::process::exit(2)
}

// SAFETY: each call goes to the system's allocator as it came, and its result comes back unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract, which is the same.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
