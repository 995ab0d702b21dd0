/* Building the bucket table: a counting sort for each block, then a merge of the blocks.
 *
 *   block 0: | bucket 0: a b | bucket 1: c   |
 *   block 1: | bucket 0: d   | bucket 1: e f |
 *   segment: | a b | d | c | e f |            offsets: 0 2 3 4 6
 */
#include "index.h"

#include <stdlib.h>
#include <string.h>

/* mz / width by a multiplication. It is exact, since mz and width are below 2^24; the product fits
 * 64 bits because the shift grows with the width. */
typedef struct {
    uint64_t factor;
    unsigned shift;
    uint32_t overflow; /* the bucket after the last, which takes every peak beyond */
} bucketing;

static bucketing make_bucketing(uint32_t width, uint32_t buckets) {
    unsigned shift = 24;
    while ((1u << (shift - 24)) < width)
        shift++;
    return (bucketing){((uint64_t)1 << shift) / width + 1, shift, buckets};
}

static inline uint32_t bucket_of(uint32_t word, bucketing b) {
    uint32_t bucket = (uint32_t)((word >> 8) * b.factor >> b.shift);
    return bucket < b.overflow ? bucket : b.overflow;
}

static int ascending(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

/* A bucket is already in order of SID. Order the peaks that one spectrum has in it by intensity. */
static void order_intensities(uint32_t *postings, size_t count) {
    for (size_t i = 1; i < count; i++) {
        if (postings[i] >= postings[i - 1])
            continue;
        uint32_t sid = postings[i] >> 8;
        size_t start = i - 1, end = i + 1;
        while (start > 0 && postings[start - 1] >> 8 == sid)
            start--;
        while (end < count && postings[end] >> 8 == sid)
            end++;
        if (end - start == 2) {
            uint32_t lower = postings[i];
            postings[i] = postings[start];
            postings[start] = lower;
        } else {
            qsort(postings + start, end - start, sizeof *postings, ascending);
        }
        i = end - 1;
    }
}

mm_status mm_bucket_block(const int64_t *offsets, size_t spectra, const uint32_t *words,
                          uint32_t width, uint32_t buckets, uint32_t *bucket_offsets,
                          uint32_t *postings) {
    bucketing b = make_bucketing(width, buckets);
    uint32_t *next = calloc((size_t)buckets + 1, sizeof *next);
    if (!next)
        return MM_NO_MEMORY;
    for (int64_t i = offsets[0], end = offsets[spectra]; i < end; i++)
        next[bucket_of(words[i], b)]++;
    uint32_t total = 0;
    for (uint32_t bucket = 0; bucket <= buckets; bucket++) {
        uint32_t count = next[bucket];
        bucket_offsets[bucket] = next[bucket] = total;
        total += count;
    }
    for (size_t s = 0; s < spectra; s++) {
        uint32_t sid = (uint32_t)s << 8;
        for (int64_t i = offsets[s], end = offsets[s + 1]; i < end; i++) {
            uint32_t word = words[i];
            uint32_t *slot = postings + next[bucket_of(word, b)]++;
            *slot = sid | (word & 255);
            /* Thousands of write streams are too many for the hardware prefetcher. */
            __builtin_prefetch(slot + 16, 1);
        }
    }
    free(next);
    for (uint32_t bucket = 0; bucket < buckets; bucket++)
        order_intensities(postings + bucket_offsets[bucket],
                          bucket_offsets[bucket + 1] - bucket_offsets[bucket]);
    return MM_OK;
}

mm_status mm_merge_blocks(uint32_t *const *bucket_offsets, uint32_t *const *postings, size_t blocks,
                          uint32_t first, uint32_t last, uint16_t *restrict sids,
                          uint8_t *restrict intensities) {
    for (uint32_t bucket = first; bucket < last; bucket++) {
        for (size_t block = 0; block < blocks; block++) {
            const uint32_t *run = postings[block] + bucket_offsets[block][bucket];
            size_t count = bucket_offsets[block][bucket + 1] - bucket_offsets[block][bucket];
            for (size_t i = 0; i < count; i++) {
                sids[i] = (uint16_t)(run[i] >> 8);
                intensities[i] = (uint8_t)run[i];
            }
            sids += count;
            intensities += count;
        }
    }
    return MM_OK;
}
