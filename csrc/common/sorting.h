/* Ordering a spectrum's peaks by height. qsort spends most of its time on mispredicted branches. */
#ifndef MM_SORTING_H
#define MM_SORTING_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* It may stand in the place of any item of eight bytes. */
typedef uint64_t sort_key __attribute__((may_alias, aligned(4)));

/* Heights that are not negative order as their bits do. The low half breaks ties. */
static inline uint64_t key_of(float height, uint32_t low_half) {
    uint32_t bits;
    memcpy(&bits, &height, sizeof bits);
    return (uint64_t)(bits & 0x7FFFFFFF) << 32 | low_half;
}

static inline float height_of(uint64_t key) {
    uint32_t bits = (uint32_t)(key >> 32);
    float height;
    memcpy(&height, &bits, sizeof height);
    return height;
}

static inline int by_falling_key(const void *left, const void *right) {
    uint64_t a = *(const sort_key *)left, b = *(const sort_key *)right;
    return (a < b) - (a > b);
}

static inline void merge_falling(const sort_key *a, const sort_key *middle, const sort_key *end,
                                 sort_key *out) {
    const sort_key *b = middle;
    while (a < middle && b < end) {
        uint64_t first = *a, second = *b;
        *out++ = first >= second ? first : second;
        a += first >= second;
        b += first < second;
    }
    while (a < middle)
        *out++ = *a++;
    while (b < end)
        *out++ = *b++;
}

static inline void sort_falling(sort_key *keys, size_t count) {
    enum { MOST_MERGED = 2048 };
    if (count > MOST_MERGED) {
        qsort(keys, count, sizeof *keys, by_falling_key);
        return;
    }
    sort_key spare[MOST_MERGED], *from = keys, *to = spare;
    for (size_t run = 1; run < count; run *= 2) {
        for (size_t first = 0; first < count; first += 2 * run) {
            size_t middle = count - first > run ? first + run : count;
            size_t end = count - middle > run ? middle + run : count;
            merge_falling(from + first, from + middle, from + end, to + first);
        }
        sort_key *merged = to;
        to = from;
        from = merged;
    }
    if (from != keys)
        memcpy(keys, from, count * sizeof *keys);
}

#endif
