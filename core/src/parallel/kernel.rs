//! Compiles a hot loop twice, and picks by the processor that it finds itself on.

/// Runs `work`, with AVX2 where there is any. Only what is inlined into it gains, so the closure
/// and all that it calls are `#[inline(always)]`. Both versions give the same bits.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        cpufeatures::new!(avx2, "avx2");

        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        if avx2::get() {
            // SAFETY: the one requirement is AVX2, which the processor and the system have just vouched for.
            #[expect(unsafe_code)]
            return unsafe { with_avx2(work) };
        }
    }
    work()
}
