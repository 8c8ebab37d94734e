//! The system's allocator, with huge pages for the arrays of a large mesh.
//!
//! Many Linux systems give those only to memory that asks for them. They spare page faults, and misses in the
//! translation of addresses.

use std::alloc::{GlobalAlloc, Layout, System};

/// Two huge pages. Anything smaller may not hold a whole one.
const LARGE: usize = 4 << 20;
/// A multiple of every system's ordinary page.
const PAGE: usize = 64 << 10;

pub struct HugePages;

#[expect(unsafe_code, reason = "a large mesh runs a tenth faster")]
fn advised(memory: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !memory.is_null() {
        let skipped = memory.addr().next_multiple_of(PAGE) - memory.addr();
        // SAFETY: the range lies within the allocation, and this advice changes no byte of it. It may be refused.
        unsafe { libc::madvise(memory.add(skipped).cast(), (size - skipped) / PAGE * PAGE, libc::MADV_HUGEPAGE) };
    }
    memory
}

// SAFETY: each method passes its arguments to `System`, whose conditions are the same, and returns its answer.
#[expect(unsafe_code)]
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
