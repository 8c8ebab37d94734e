//! The one door through which every hot loop runs, so that it alone decides how they are compiled.

/// In a build for size, what is inlined here is still compiled for speed.
#[cfg_attr(small_but_for_kernels, optimize(speed))]
#[inline(never)]
pub(super) fn run<T, R>(work: &impl Fn(T) -> R, item: T) -> R {
    work(item)
}
