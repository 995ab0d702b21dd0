/* A long call polls a flag, which another thread sets once the result is no longer wanted. */
#ifndef MM_CANCEL_H
#define MM_CANCEL_H

#include <stdint.h>

static inline int is_cancelled(const int32_t *stop) {
    return stop && __atomic_load_n(stop, __ATOMIC_RELAXED);
}

#endif
