/* The search for one query, which search.c, identity.c and candidates.c share. */
#ifndef MM_SEARCHING_H
#define MM_SEARCHING_H

#include "common/dispatch.h"
#include "scoring.h"

typedef struct {
    _Alignas(64) uint16_t sums[MM_BLOCK_SPECTRA]; /* all 0 between blocks */
    uint32_t candidates[MM_BLOCK_SPECTRA];        /* sum << 16 | place */
    uint32_t spare[MM_BLOCK_SPECTRA];
} scratch;

typedef struct {
    scorer scorer;
    hit_heap heap;
    pruning pruning;
    scratch *work;
    uint64_t lowest_sid; /* of a hit */
    int is_cold;
    const int32_t *stop;
    const posting_run *fetching, *last_run; /* a cursor that runs ahead of the postings in use */
    const uint32_t *fetched;
} search;

/* The lowest sum of bounds with which a spectrum may still become a hit. */
static inline uint32_t entry_sum(const search *s) {
    double entry = entry_score(&s->heap, s->scorer.options->min_score);
    double least = (entry - ROUNDING - s->pruning.slack) * MM_BOUND_SCALE;
    return least > MM_BOUND_SCALE ? MM_BOUND_SCALE : least > 1 ? (uint32_t)least : 1;
}

/* No hit can displace those that all score 1, unless it has a lower SID. */
static inline int is_settled(const search *s, const mm_search_block *block) {
    return entry_score(&s->heap, 0) >= 1 && block->first_sid > s->heap.hits[0].sid;
}

INLINE void fetch_peaks(const mm_search_block *block, uint32_t place) {
    if (place >= block->spectra)
        return;
    uint32_t first = block->summaries[place].first_peak;
    uint32_t count = block->summaries[place + 1].first_peak - first;
    for (uint32_t at = 0; at < count && at < 64 && first + at < block->peak_count; at += 8)
        __builtin_prefetch(block->peaks + first + at);
}

static inline mm_status try_spectrum(search *s, const mm_search_block *block, uint32_t place) {
    if (is_cancelled(s->stop))
        return MM_CANCELLED;
    mm_hit hit;
    double entry = entry_score(&s->heap, s->scorer.options->min_score);
    mm_status status = mm_score_hit(&s->scorer, block, place, s->lowest_sid, entry, &hit);
    if (hit.score > 0)
        mm_offer_hit(&s->heap, hit);
    return status;
}

/* The candidates roughly by falling sum, which is all that leaving the last ones out needs. */
const uint32_t *mm_best_first(scratch *work, size_t count);

/* Score candidates in the order given, but for those whose sum the best hits have left behind. */
mm_status mm_score_candidates(search *s, const mm_search_block *block, const uint32_t *candidates,
                              size_t count);

/* ---- identity.c ---- */

mm_status mm_search_by_precursor(search *s, const mm_search_block *blocks, size_t count);

/* Ask the disk for all that these queries will read. */
void mm_will_need_candidates(const mm_search_block *blocks, size_t count,
                             const mm_search_options *options, const double *precursors,
                             size_t queries);

/* ---- shifted.c ---- */

/* Add to each spectrum's sum the bounds of the pairs that match once its peaks are moved by
 * `multiple` times the difference of the precursors. It reads every peak of the block. */
mm_status mm_add_shifted_bounds(const scorer *s, const mm_search_block *block, int multiple,
                                uint16_t *sums);

#endif
