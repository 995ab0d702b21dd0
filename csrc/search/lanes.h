/* A group of queries, turned into tables from a library peak to the queries that it may pair with.
 *
 * Each query has a lane: a place in a row of sums. A peak's value is its m/z, or for shifted pairs
 * a multiple of its precursor less its m/z. That value's cell leads to the queries:
 *
 *   occupied   0 0 1 0 0 1 0 ...   a bit for each cell, small enough to stay in the cache
 *   heads          |     |
 *                  |     +--> a row with a root for every lane, if many queries have such a peak
 *                  +--------> up to MOST_ENTRIES of (lane, root), if few have
 *
 * A root is the square root of a peak's weight in entropy similarity, or its weight in the cosine.
 * The product of two roots is at least their pair's share of either score.
 */
#ifndef MM_LANES_H
#define MM_LANES_H

#include "scoring.h"

enum {
    CELLS = 1 << 18, /* values beyond these wrap around, which only raises bounds */
    WORD_LANES = 64,
    MOST_ENTRIES = 16,
    COUNT_BITS = 5, /* a head is its first entry << COUNT_BITS | their number, or a row's number */
    IS_ROW = 1 << 30,
    /* A query's root of 1 is 2^16, and a library peak's is SUM_SCALE, as is a score of 1. Roots
     * are raised to at least 1/128, so that every pair adds something. */
    SUM_SCALE = 1 << 14,
    LEAST_ROOT_SHIFT = 7
};

typedef struct {
    int multiple;       /* of the precursor, or 0 for the table of m/z */
    uint64_t *occupied; /* CELLS bits */
    uint32_t *ranks;    /* for each word of those, the occupied cells before it */
    uint32_t *heads;    /* of the occupied cells, in order */
    uint32_t *entries;  /* root << 16 | lane. MOST_ENTRIES more may be read past the last */
    uint16_t *rows;     /* `width` roots each */
    void *row_memory;
} lane_table;

typedef struct {
    scorer scorers[MM_LANES]; /* one of no peaks takes no part */
    size_t count, width;      /* the width is the count in whole words */
    double cells_per_dalton;
    lane_table tables[MM_LANES + 2];
    size_t table_count;
} lanes;

static inline uint32_t rank_of(const lane_table *table, uint32_t cell) {
    uint64_t before = table->occupied[cell / 64] & (((uint64_t)1 << cell % 64) - 1);
    return table->ranks[cell / 64] + (uint32_t)__builtin_popcountll(before);
}

mm_status mm_fill_lane_tables(lanes *group, const mm_search_options *options);
void mm_close_lanes(lanes *group);

#endif
