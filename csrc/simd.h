/* Vector code is compiled function by function, so that one binary serves every processor. */
#ifndef MM_SIMD_H
#define MM_SIMD_H

#if defined(__x86_64__) && defined(__GNUC__)
#define MM_X86 1
#include <immintrin.h>
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx2,bmi,bmi2,popcnt")))
#else
#define MM_X86 0
#endif

#define INLINE static inline __attribute__((always_inline))

#endif
