//! Compiles a hot loop twice, and picks by the processor that it finds itself on.

/// Runs a block with AVX2 where there is any. Only what is inlined into it gains, so all that it
/// calls is `#[inline(always)]`. Both versions give the same bits, as the compiler fuses no operations by itself.
///
/// It is a macro so that a profile names each kernel after the function around it: `solve_part::avx2`.
/// A generic loop may ask for AVX2 only `if` a constant holds, which shortens the build.
macro_rules! vectorised {
    ($work:block) => {
        $crate::parallel::vectorised!(if true, $work)
    };
    (if $is_common:expr, $work:block) => {
        $crate::parallel::vectorised!(if $is_common, $work else $work)
    };
    (if $is_common:expr, $fast:block else $plain:block) => {{
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma")]
        fn avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        #[cfg(not(target_arch = "x86_64"))]
        let _ = const { $is_common };
        #[cfg_attr(not(target_arch = "x86_64"), expect(unused_labels))]
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if const { $is_common } && $crate::parallel::has_avx2() {
                let work = $crate::parallel::inlined(
                    #[inline(always)]
                    || $fast,
                );
                // SAFETY: the only requirements are AVX2 and FMA, which the processor and the system have just vouched for.
                #[expect(unsafe_code)]
                break 'chosen (unsafe { avx2(work) });
            }
            $crate::parallel::inlined(
                #[inline(always)]
                || $plain,
            )()
        }
    }};
}

/// Gives a closure a place where it may have attributes.
#[inline(always)]
pub(crate) fn inlined<R, F: FnOnce() -> R>(work: F) -> F {
    work
}

pub(crate) use vectorised;

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_avx2() -> bool {
    cpufeatures::new!(avx2, "avx2", "fma");
    avx2::get()
}

/// Tells the compiler that a branch is seldom taken, so that it stays a branch and out of the way.
#[cold]
#[inline]
pub(crate) fn rarely() {}

/// Asks for the memory that lies so many items on from one, in a loop over more than the caches hold. The processor's own
/// foresight ends with each page.
#[inline(always)]
pub(crate) fn fetch_ahead<T>(item: *const T, items: isize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every such processor has SSE, and the instruction neither reads nor faults, whatever the address.
    #[expect(unsafe_code)]
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(item.wrapping_offset(items).cast())
    };
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (item, items);
}

/// Asks for an item of up to 64 bytes, which may lie across two lines of the cache.
#[inline(always)]
pub(crate) fn fetch_whole<T>(item: *const T) {
    [0, size_of::<T>() as isize - 1].into_iter().for_each(|byte| fetch_ahead(item.cast::<u8>(), byte));
}
