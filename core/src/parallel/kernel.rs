//! Compiles a hot loop twice, and picks by the processor that it finds itself on.

/// Runs a block with AVX2 where there is any. Only what is inlined into it gains, so all that it
/// calls is `#[inline(always)]`. Both versions give the same bits.
///
/// It is a macro so that a profile names each kernel after the function around it: `solve_part::avx2`.
macro_rules! vectorised {
    ($work:block) => {{
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2")]
        fn avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        #[inline(always)]
        fn choose<R>(work: impl FnOnce() -> R) -> R {
            #[cfg(target_arch = "x86_64")]
            if $crate::parallel::has_avx2() {
                // SAFETY: the one requirement is AVX2, which the processor and the system have just vouched for.
                #[expect(unsafe_code)]
                return unsafe { avx2(work) };
            }
            work()
        }

        choose(
            #[inline(always)]
            || $work,
        )
    }};
}

pub(crate) use vectorised;

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_avx2() -> bool {
    cpufeatures::new!(avx2, "avx2");
    avx2::get()
}
