/* Choosing a kernel for the processor, and stopping one that runs long.
 *
 * Vector code is compiled function by function, so that one binary serves every processor.
 */
#ifndef MM_DISPATCH_H
#define MM_DISPATCH_H

#include "common.h"

#define INLINE static inline __attribute__((always_inline))

/* FOR_KERNEL(kernel, f) is f_scalar, f_avx2 or f_avx512. Write those three by hand, with the vector
 * ones under `#if MM_X86`, or let COMPILE_FOR_KERNELS make them from one inline function f. */
#if defined(__x86_64__) && defined(__GNUC__)
#define MM_X86 1
#include <immintrin.h>
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx2,bmi,bmi2,popcnt")))
#define FOR_KERNEL(kernel, f)                                                                      \
    ((kernel) == MM_AVX512 ? f##_avx512 : (kernel) == MM_AVX2 ? f##_avx2 : f##_scalar)
#define COMPILE_FOR_KERNELS(f, parameters, arguments)                                              \
    static void f##_scalar parameters {                                                            \
        f arguments;                                                                               \
    }                                                                                              \
    TARGET_AVX2 static void f##_avx2 parameters {                                                  \
        f arguments;                                                                               \
    }                                                                                              \
    TARGET_AVX512 static void f##_avx512 parameters {                                              \
        f arguments;                                                                               \
    }
#else
#define MM_X86 0
#define FOR_KERNEL(kernel, f) ((void)(kernel), f##_scalar)
#define COMPILE_FOR_KERNELS(f, parameters, arguments)                                              \
    static void f##_scalar parameters {                                                            \
        f arguments;                                                                               \
    }
#endif

/* Aligns memory that has 63 bytes to spare. Windows has no aligned_alloc. */
static inline void *on_cache_line(void *memory) {
    return (void *)(((uintptr_t)memory + 63) / 64 * 64);
}

/* A long call polls a flag, which another thread sets once the result is no longer wanted. */
static inline int is_cancelled(const int32_t *stop) {
    return stop && __atomic_load_n(stop, __ATOMIC_RELAXED);
}

#endif
