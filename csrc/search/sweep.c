/* The pairs of spectra that share a precursor. The spectra are taken in order of that, so each
 * one's candidates are its neighbours, and are still in the cache from the last. */
#include "common/dispatch.h"
#include "scoring.h"

enum { RUN = 256 }; /* neighbours on one side, before the other side has its turn */

/* One query's way through its neighbours. */
typedef struct {
    scorer scorer;
    const mm_search_block *blocks;
    const int32_t *stop;
    uint64_t lowest_sid;
    mm_hit *hits;
    size_t found, room, most;
} sweep;

static uint64_t sid_of(const mm_search_block *blocks, const mm_ranked *spectrum) {
    return blocks[spectrum->block].first_sid + spectrum->sid;
}

/* How many of the targets come before a spectrum. */
static size_t place_among(const mm_search_block *blocks, const mm_neighbours *targets,
                          const mm_ranked *own) {
    size_t low = 0, high = targets->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const mm_ranked *other = targets->order + middle;
        if (other->precursor_mz < own->precursor_mz ||
            (other->precursor_mz == own->precursor_mz &&
             sid_of(blocks, other) < sid_of(blocks, own)))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static mm_status score_run(sweep *w, const mm_ranked *first, const mm_ranked *last) {
    scorer *s = &w->scorer;
    const mm_search_options *options = s->options;
    double least = fmax(options->min_score, 0);
    for (const mm_ranked *other = first; other < last && w->found <= w->most; other++) {
        const mm_search_block *block = w->blocks + other->block;
        if (block->first_sid + other->sid < w->lowest_sid ||
            !passes_filters(block->summaries + other->sid, options, s->precursor_mz, s->polarity))
            continue;
        double score;
        mm_status status = is_cancelled(w->stop)
                               ? MM_CANCELLED
                               : mm_score_spectrum(s, block, other->sid, least, &score);
        if (status)
            return status;
        if (!(score > 0 && score >= least && s->pair_count >= options->min_matches))
            continue;
        if (w->found == w->room)
            return MM_FULL;
        w->hits[w->found++] =
            (mm_hit){block->first_sid + other->sid, score, other->precursor_mz, s->pair_count};
    }
    return MM_OK;
}

/* Outwards from the query's own place, since its repeats are most likely to lie there. */
static mm_status score_neighbours(sweep *w, const mm_neighbours *targets, const mm_ranked *own) {
    const mm_ranked *order = targets->order;
    double mz = own->precursor_mz, reach = tolerance_at(w->scorer.options->precursor_tolerance, mz);
    size_t low = place_among(w->blocks, targets, own), high = low;
    mm_status status = MM_OK;
    while (!status && w->found <= w->most) {
        size_t above = high, below = low;
        while (high < targets->count && high - above < RUN &&
               order[high].precursor_mz - mz <= reach)
            high++;
        while (low && below - low < RUN && mz - order[low - 1].precursor_mz <= reach)
            low--;
        if (high == above && low == below)
            break;
        status = score_run(w, order + above, order + high);
        status = status ? status : score_run(w, order + low, order + below);
    }
    return status;
}

mm_status mm_join_neighbours(const mm_search_block *blocks, const mm_ranked *queries, size_t count,
                             const mm_neighbours *targets, const mm_search_options *options,
                             const int32_t *stop, mm_hit *hits, size_t room, int64_t *counts) {
    sweep w = {.blocks = blocks, .stop = stop, .hits = hits, .room = room};
    w.most = targets->most_hits ? targets->most_hits : SIZE_MAX;
    mm_status status = MM_OK;
    for (const mm_ranked *query = queries; query < queries + count && !status; query++, counts++) {
        const mm_search_block *block = blocks + query->block;
        const mm_summary *own = block->summaries + query->sid;
        size_t peaks = own[1].first_peak - own->first_peak;
        *counts = 0;
        if (!peaks || peaks < options->min_matches || isnan(own->precursor_mz))
            continue;
        w.found = 0;
        w.lowest_sid = targets->only_later ? sid_of(blocks, query) + 1 : 0;
        status = mm_open_cleaned(&w.scorer, options, own, block->peaks + own->first_peak, peaks,
                                 (mm_ion){1, (int16_t)own->polarity});
        status = status ? status : score_neighbours(&w, targets, query);
        mm_close_scorer(&w.scorer);
        if (w.found > w.most) {
            *counts = MM_TOO_MANY_HITS;
            continue;
        }
        *counts = (int64_t)w.found;
        w.hits += w.found;
        w.room -= w.found;
    }
    return status;
}
