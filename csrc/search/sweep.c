/* The pairs of spectra that share a precursor. The spectra are taken in order of that, so each
 * one's candidates are its neighbours, and are still in the cache from the last. */
#include "common/dispatch.h"
#include "scoring.h"

static mm_status score_neighbours(scorer *s, const mm_search_block *blocks, const mm_ranked *order,
                                  size_t count, size_t place, const int32_t *stop, mm_hit *hits,
                                  size_t room, int64_t *found) {
    const mm_search_options *options = s->options;
    const mm_ranked *own = order + place, *other = own;
    double reach = tolerance_at(options->precursor_tolerance, own->precursor_mz);
    double least = fmax(options->min_score, 0);
    uint64_t own_sid = blocks[own->block].first_sid + own->sid;
    while (other > order && own->precursor_mz - other[-1].precursor_mz <= reach)
        other--;
    for (; other < order + count && other->precursor_mz - own->precursor_mz <= reach; other++) {
        const mm_search_block *block = blocks + other->block;
        if (block->first_sid + other->sid <= own_sid ||
            !passes_filters(block->summaries + other->sid, options, s->precursor_mz, s->polarity))
            continue;
        double score;
        mm_status status = is_cancelled(stop)
                               ? MM_CANCELLED
                               : mm_score_spectrum(s, block, other->sid, least, &score);
        if (status)
            return status;
        if (!(score > 0 && score >= least && s->pair_count >= options->min_matches))
            continue;
        if ((size_t)*found == room)
            return MM_FULL;
        hits[(*found)++] =
            (mm_hit){block->first_sid + other->sid, score, other->precursor_mz, s->pair_count};
    }
    return MM_OK;
}

mm_status mm_join_by_precursor(const mm_search_block *blocks, const mm_ranked *order, size_t count,
                               const mm_search_options *options, size_t first, size_t last,
                               const int32_t *stop, mm_hit *hits, size_t room, int64_t *counts) {
    mm_status status = MM_OK;
    for (size_t place = first; place < last && !status; place++, counts++) {
        const mm_search_block *block = blocks + order[place].block;
        const mm_summary *own = block->summaries + order[place].sid;
        size_t peaks = own[1].first_peak - own->first_peak;
        *counts = 0;
        if (!peaks || peaks < options->min_matches || isnan(own->precursor_mz))
            continue;
        scorer s;
        status = mm_open_cleaned(&s, options, own, block->peaks + own->first_peak, peaks,
                                 (mm_ion){1, (int16_t)own->polarity});
        if (!status)
            status = score_neighbours(&s, blocks, order, count, place, stop, hits, room, counts);
        mm_close_scorer(&s);
        hits += *counts;
        room -= (size_t)*counts;
    }
    return status;
}
