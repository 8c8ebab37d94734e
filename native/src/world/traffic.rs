//! What this process has sent, and the most memory that it has held.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

static MESSAGES: AtomicU64 = AtomicU64::new(0);
static REDUCTIONS: AtomicU64 = AtomicU64::new(0);
static BYTES: AtomicU64 = AtomicU64::new(0);

#[cfg(feature = "mpi")]
pub(super) fn count_exchange(messages: usize, bytes: usize) {
    MESSAGES.fetch_add(messages as u64, Relaxed);
    BYTES.fetch_add(bytes as u64, Relaxed);
}

#[cfg(feature = "mpi")]
pub(super) fn count_reduction(bytes: usize) {
    REDUCTIONS.fetch_add(1, Relaxed);
    BYTES.fetch_add(bytes as u64, Relaxed);
}

/// Messages, reductions and bytes since the last call.
pub fn take() -> [u64; 3] {
    [&MESSAGES, &REDUCTIONS, &BYTES].map(|counter| counter.swap(0, Relaxed))
}

/// In bytes, or 0 where the system does not tell.
pub fn peak_memory() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    1024 * kilobytes.unwrap_or(0_u64)
}
