/* What the similarity kernels share. */
#ifndef MM_SCORING_H
#define MM_SCORING_H

#include "scores.h"

#include <string.h>

static const double ROUNDING = 2e-6; /* what a score may gain when it is rounded */

/* Cells are rounded as adding this does it: the sum's low bits are the nearest whole number. */
static const double ROUNDER = 0x1.8p52;

static inline void add_saturating(uint16_t *sum, uint16_t more) {
    if (__builtin_expect(__builtin_add_overflow(*sum, more, sum), 0)) {
        __asm__ volatile(""); /* a branch that is never taken costs less than a conditional move */
        *sum = UINT16_MAX;
    }
}

/* Where a spectrum's summary is, or map->count if the map is damaged. */
static inline uint32_t place_in(const mm_summary_map *map, uint32_t sid) {
    uint32_t place = map->places ? map->places[sid] : sid;
    return place < map->count ? place : map->count;
}

/* Ask the disk for the peaks of the spectra from one place up to another. */
static inline void will_need_peaks(const mm_search_block *block, uint32_t first, uint32_t stop) {
    uint32_t start = block->summaries[first].first_peak, end = block->summaries[stop].first_peak;
    if (start < end && end <= block->peak_count)
        mm_will_need(block->peaks + start, block->peaks + end);
}

static inline double tolerance_at(mm_tolerance tolerance, double mz) {
    return tolerance.daltons + tolerance.fraction * mz;
}

static inline int is_removed(const uint64_t *removed, uint32_t sid) {
    return removed && removed[sid / 64] >> sid % 64 & 1;
}

static inline int passes_filters(const mm_summary *summary, const mm_search_options *options,
                                 double precursor_mz, int polarity) {
    if (options->polarity == MM_SAME_POLARITY
            ? summary->polarity * (int64_t)polarity < 0
            : options->polarity && summary->polarity != options->polarity)
        return 0;
    double delta = precursor_mz - summary->precursor_mz;
    if (options->limits_delta &&
        !(delta >= options->lowest_delta && delta <= options->highest_delta))
        return 0;
    if (options->mode == MM_IDENTITY)
        return fabs(summary->precursor_mz - precursor_mz) <=
               tolerance_at(options->precursor_tolerance, precursor_mz);
    return options->mode == MM_OPEN || !isnan(summary->precursor_mz);
}

/* ---- The best hits so far: a heap with the worst at its root. ---- */

typedef struct {
    mm_hit *hits;
    size_t count, room;
} hit_heap;

hit_heap mm_open_heap(mm_hit *best_first, size_t count, size_t room);
void mm_offer_hit(hit_heap *heap, mm_hit hit);
void mm_close_heap(hit_heap *heap); /* leaves the hits best first */

/* No hit with a lower score can enter. */
static inline double entry_score(const hit_heap *heap, double min_score) {
    return heap->count == heap->room ? heap->hits[0].score : min_score;
}

/* ---- Scoring one pair of spectra. ---- */

typedef struct {
    double mz, tolerance;
    double weight;  /* for the score in use */
    double entropy; /* weight * log2(weight) */
} query_peak;

enum { NEAR_BINS = 16384, START_BINS = 1024 };

/* A cleaned query, and the scratch space for scoring it. */
typedef struct {
    const mm_search_options *options;
    double precursor_mz;
    int polarity;
    int further_shift; /* as a multiple of the precursors' difference, or 0 */
    query_peak *peaks;
    size_t count;
    mm_pair *pairs; /* after mm_score_spectrum, the chosen ones */
    size_t pair_count, pair_room;
    double bins_per_dalton;
    uint8_t *near; /* by bin of m/z, wrapped: the highest code of a query peak in reach, or 0 */
    double starts_per_dalton;
    uint32_t *starts; /* by bin of m/z: no query peak before this one is in reach */
} scorer;

static inline int64_t near_bin(const scorer *s, double mz) {
    double rounded = mz * s->bins_per_dalton + ROUNDER; /* a cast could overflow */
    int64_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    return bits;
}

static inline uint32_t code_near(const scorer *s, double mz) {
    return s->near[near_bin(s, mz) & (NEAR_BINS - 1)];
}

mm_status mm_open_scorer(scorer *s, const mm_search_options *options, const mm_spectra *queries,
                         size_t query, mm_ion ion);
mm_status mm_open_cleaned(scorer *s, const mm_search_options *options, const mm_summary *summary,
                          const mm_peak *peaks, size_t count, mm_ion ion);
void mm_close_scorer(scorer *s);

/* The score of a block's spectrum. It may be given as 0 if it is certainly below least, or has
 * too few pairs. */
mm_status mm_score_spectrum(scorer *s, const mm_search_block *block, uint32_t place, double least,
                            double *score);

/* At least MM_BOUND_SCALE times the spectrum's score in open or identity mode. */
uint16_t mm_unshifted_bound(const scorer *s, const mm_search_block *block, uint32_t place);

/* The spectrum as a hit, if it passes all the filters and scores at least `entry`. If not, the
 * hit's score is 0. Only a block that is not ordered heeds lowest_sid. */
mm_status mm_score_hit(scorer *s, const mm_search_block *block, uint32_t place, uint64_t lowest_sid,
                       double entry, mm_hit *hit);

/* ---- A query peak's postings in one block, and leaving some of them out. ---- */

typedef struct {
    const uint32_t *start, *stop;
    const uint16_t *bounds; /* what a posting adds to its spectrum's sum, by its code */
} posting_run;

static inline const uint16_t *bounds_of(const scorer *s, const query_peak *peak) {
    return s->options->bounds + 256 * weight_code(peak->weight);
}

typedef struct peak_cost peak_cost;

/* It starts as zeros. Free costs. */
typedef struct {
    peak_cost *costs; /* those left out come first */
    size_t left_out;
    double mass, entry;
    int is_abandoned; /* it let too many spectra through */
    double slack;     /* the most that a score exceeds its sum */
    uint16_t *bounds;
} pruning;

/* Empty as many of the remaining runs as the entry score allows, given the spectra in a
 * block. Returns whether any were. */
int mm_prune(pruning *p, const scorer *query, double entry, posting_run *runs, size_t count,
             uint32_t spectra);

#endif
