/* How much of a query a library spectrum explains, which turns a cosine into a reverse match. */
#include "scoring.h"

void mm_explained_shares(const mm_search_block *blocks, mm_tolerance tolerance,
                         const mm_cleaned *queries, const int64_t *owners, const int64_t *sids,
                         size_t count, double *shares) {
    for (size_t i = 0; i < count; i++) {
        const mm_search_block *block = blocks;
        while ((uint64_t)sids[i] >= block->first_sid + block->spectra)
            block++;
        const mm_summary *query = queries->summaries + owners[i];
        const mm_summary *found = block->summaries + ((uint64_t)sids[i] - block->first_sid);
        const mm_peak *theirs = block->peaks + found->first_peak;
        const mm_peak *end = block->peaks + found[1].first_peak;
        shares[i] = 0;
        for (uint32_t at = query->first_peak; at < query[1].first_peak; at++) {
            double mz = queries->peaks[at].mz, reach = tolerance_at(tolerance, mz);
            while (theirs < end && mz - theirs->mz > reach)
                theirs++;
            if (theirs < end && theirs->mz - mz <= reach)
                shares[i] += mass_of(MM_COSINE, cosine_weight(query, queries->peaks[at].weight));
        }
    }
}
