/* Finding the pieces of proteins that weigh a mass. */
#ifndef MM_SUBMASS_H
#define MM_SUBMASS_H

#include "common/common.h"

/* ---- submass.c ----
 * Proteins lie end to end as one text, with a separator after each. Masses are whole numbers. A
 * letter that no piece may span weighs more than any mass that is sought. prefix[i] is the mass of
 * the letters before i, modulo 2^64: only differences of near entries are used. */

/* Masses low[m] to high[m], with low >= 1. A hit is start << 32 | stop. Those of mass m come in any
 * order, and end at ends[m]. With first, a kernel may stop at one hit for each protein. */
typedef struct {
    const int64_t *low, *high;
    size_t masses;
    int first;
    uint64_t *hits;
    size_t room;
    int64_t *ends;
    const int32_t *stop;
} mm_submass_job;

/* Protein p is text[starts[p]] up to its separator at starts[p + 1] - 1. */
mm_status mm_linsearch(const uint8_t *text, const int64_t *starts, size_t proteins,
                       const int64_t *weights, mm_submass_job *job);

/* Every piece of at most max_mass, as mass << start_bits | start, protein by protein. ends[p] is
 * where protein p's end. If keys is NULL they are only counted. */
mm_status mm_list_submasses(const uint64_t *prefix, const int64_t *starts, size_t proteins,
                            int64_t max_mass, unsigned start_bits, uint64_t *keys, int64_t *ends);

/* Sort listed keys by mass. spare needs room for as many. */
mm_status mm_sort_submasses(uint64_t *keys, size_t count, int64_t max_mass, unsigned start_bits,
                            uint64_t *spare);

/* keys are those of all proteins, sorted. */
mm_status mm_binsearch(const uint64_t *prefix, size_t length, const uint64_t *keys, size_t count,
                       unsigned start_bits, mm_submass_job *job);

/* Left block i is paired with blocks i, i + 1, ...: pairs[pair_starts[i]] onwards name their
 * tables. A table is block^2 sorted entries of change << 8 | left step << 4 | right step. */
typedef struct {
    const int64_t *pair_starts;
    const uint32_t *pairs;
    const int64_t *tables;
    size_t blocks, block, table_count;
} mm_lookup_table;

mm_status mm_lookup(const uint64_t *prefix, const mm_lookup_table *table, mm_submass_job *job);

/* Protein p has intervals interval_starts[p] up to interval_starts[p + 1]. Interval k spans masses
 * bounds[2k] to bounds[2k + 1], and has `indices` positions, the unused ones being UINT32_MAX. */
typedef struct {
    int64_t *interval_starts;
    int64_t *bounds;
    uint32_t *positions;
    size_t indices;
} mm_cluster_table;

/* keys are sorted within each protein. With first, one start covers each mass; otherwise all do.
 * If table->bounds is NULL, only interval_starts is filled. */
mm_status mm_build_clusters(const uint64_t *keys, const int64_t *ends, size_t proteins,
                            unsigned start_bits, size_t length, int first, mm_cluster_table *table);

mm_status mm_cluster(const uint64_t *prefix, const int64_t *starts, size_t proteins,
                     const mm_cluster_table *table, mm_submass_job *job);

#endif
