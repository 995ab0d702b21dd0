/* The shared-peaks score: how many of the query's peaks lie in a bucket that the spectrum has a
 * peak in. It needs only the bucket table. */
#include "scoring.h"

#include <stdlib.h>
#include <string.h>

static mm_status count_block(const mm_block *block, const mm_query *query, uint32_t *counts) {
    for (size_t p = 0; p < query->peaks; p++) {
        const uint32_t *range = block->offsets + (size_t)query->buckets[p] * block->stride;
        if (range[0] > range[1] || range[1] > block->postings)
            return MM_DAMAGED;
        uint32_t before = UINT32_MAX; /* a spectrum's peaks in one bucket are adjacent */
        for (size_t i = range[0]; i < range[1]; before = block->sids[i++])
            counts[block->sids[i]] += block->sids[i] != before;
    }
    return MM_OK;
}

mm_status mm_search_shared(const mm_block *blocks, const mm_search_block *described, size_t count,
                           const mm_search_options *options, const mm_query *query,
                           double precursor_mz, int polarity, mm_hit *hits, int64_t *found) {
    uint32_t *counts = calloc(MM_BLOCK_SPECTRA, sizeof *counts);
    if (!counts)
        return MM_NO_MEMORY;
    hit_heap heap = mm_open_heap(hits, (size_t)*found, options->top);
    double asked = fmax(fmax(ceil(options->min_score), options->min_matches), 1);
    mm_status status = MM_OK;
    for (size_t b = 0; b < count && !(status = count_block(blocks + b, query, counts)); b++) {
        /* SIDs only rise, so a tie with the worst hit does not enter. */
        uint32_t least = (uint32_t)fmin(entry_score(&heap, asked - 1) + 1, UINT32_MAX);
        for (uint32_t sid = 0; sid < blocks[b].spectra; sid++) {
            if (counts[sid] < least || is_removed(blocks[b].removed, sid))
                continue;
            const mm_summary_map *map = described ? &described[b].by_sid : NULL;
            const mm_summary *summary = map ? map->summaries + place_in(map, sid) : NULL;
            if (summary && !passes_filters(summary, options, precursor_mz, polarity))
                continue;
            mm_offer_hit(&heap, (mm_hit){blocks[b].first_sid + sid, counts[sid],
                                         summary ? summary->precursor_mz : NAN, counts[sid]});
            least = (uint32_t)entry_score(&heap, asked - 1) + 1;
        }
        memset(counts, 0, blocks[b].spectra * sizeof *counts);
    }
    mm_close_heap(&heap);
    *found = (int64_t)heap.count;
    free(counts);
    return status;
}
