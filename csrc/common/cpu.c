#include "dispatch.h"

mm_kernel mm_best_kernel(void) {
#if MM_X86
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2"))
        return MM_SCALAR;
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return MM_AVX512;
    return MM_AVX2;
#else
    return MM_SCALAR;
#endif
}
