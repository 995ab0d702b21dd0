/* Identity search. Few spectra share a precursor, so all of them are scored.
 *
 * In an ordered block they are neighbours, and so are their peaks. Its marks lead to them:
 *
 *   marks       400.10              400.32              400.57      every MM_MARK_STEP-th
 *   summaries   400.10 400.11 ...   400.32 400.33 ...   400.57 ...
 *                             [ the query's window  ]
 *
 * The blocks of formats 1 and 2 have a table from precursors to SIDs instead.
 */
#include "searching.h"

enum { AHEAD = 8, TOGETHER = 16 };

typedef struct {
    double low, high;
} window;

typedef struct {
    uint32_t first, stop;
} places;

/* A little wider than the tolerance, which passes_filters applies. Old tables hold floats. */
static window window_of(const mm_search_options *options, double mz) {
    double reach = tolerance_at(options->precursor_tolerance, mz);
    reach += (mz + reach) * 0x1p-22;
    return (window){mz - reach, mz + reach};
}

/* ---- Ordered blocks. ---- */

static int overlaps(const mm_search_block *block, window w) {
    return block->sids && w.high >= block->lowest_precursor && w.low <= block->highest_precursor;
}

static uint32_t mark_count(const mm_search_block *block) {
    return (block->precursor_count + MM_MARK_STEP - 1) / MM_MARK_STEP;
}

/* How many of some rising values are below a limit. They lie `stride` bytes apart. */
INLINE uint32_t count_below(const double *values, size_t stride, uint32_t count, double limit) {
    uint32_t first = 0;
    while (count) {
        uint32_t half = count / 2;
        uint32_t is_below =
            *(const double *)((const char *)values + stride * (first + half)) < limit;
        first += -is_below & (half + 1);
        count = (count - is_below) / 2;
    }
    return first;
}

/* The stretch between two marks in which the first precursor from `limit` upwards lies. */
static places between_marks(const mm_search_block *block, double limit) {
    uint32_t marks = count_below(block->marks, sizeof(double), mark_count(block), limit);
    uint32_t stop = marks * MM_MARK_STEP;
    return (places){marks ? stop - MM_MARK_STEP : 0,
                    stop < block->precursor_count ? stop : block->precursor_count};
}

static uint32_t place_of(const mm_search_block *block, double limit) {
    places near = between_marks(block, limit);
    return near.first + count_below(&block->summaries[near.first].precursor_mz, sizeof(mm_summary),
                                    near.stop - near.first, limit);
}

static places places_in(const mm_search_block *block, window w) {
    places found = {place_of(block, w.low), place_of(block, w.high)};
    found.stop = found.stop > found.first ? found.stop : found.first;
    return found;
}

/* Where only some of the candidates can be hits, their bounds tell which to score first. */
static mm_status search_ordered(search *s, const mm_search_block *block, window w) {
    places own = places_in(block, w);
    int is_choosy = own.stop - own.first > s->heap.room;
    size_t kept = 0;
    for (uint32_t place = own.first, fetched = place, least = entry_sum(s); place < own.stop;
         place++) {
        for (; fetched < own.stop && fetched <= place + AHEAD; fetched++)
            fetch_peaks(block, fetched);
        if (is_choosy) {
            uint32_t bound = mm_unshifted_bound(&s->scorer, block, place);
            s->work->candidates[kept] = bound << 16 | place;
            kept += bound >= least;
            continue;
        }
        mm_status status = try_spectrum(s, block, place);
        if (status)
            return status;
    }
    return mm_score_candidates(s, block, mm_best_first(s->work, kept), kept);
}

/* Each step needs what the one before asked for, so each is taken for all the queries at once. */
typedef enum { MARKS, SUMMARIES, PEAKS } step;

static void ask_disk(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                     const double *precursors, size_t queries, step last) {
    for (step now = MARKS; now <= last; now++) {
        for (const mm_search_block *block = blocks; block < blocks + count; block++) {
            for (size_t q = 0; q < queries; q++) {
                window w = window_of(options, precursors[q]);
                if (!overlaps(block, w))
                    continue;
                if (now == MARKS) {
                    mm_will_need(block->marks, block->marks + mark_count(block));
                    break;
                }
                if (now == SUMMARIES) {
                    mm_will_need(block->summaries + between_marks(block, w.low).first,
                                 block->summaries + between_marks(block, w.high).stop + 1);
                    continue;
                }
                places own = places_in(block, w);
                will_need_peaks(block, own.first, own.stop);
                mm_will_need(block->sids + own.first, block->sids + own.stop);
            }
        }
    }
}

void mm_will_need_candidates(const mm_search_block *blocks, size_t count,
                             const mm_search_options *options, const double *precursors,
                             size_t queries) {
    ask_disk(blocks, count, options, precursors, queries, PEAKS);
}

/* ---- Blocks with a table of precursors. ---- */

/* The time goes to waiting for memory, so the binary searches of several blocks take turns, and
 * their waits overlap. */
static void find_in_tables(const mm_search_block *blocks, size_t count, window w, places *found) {
    uint32_t left[TOGETHER], any = 0;
    for (size_t b = 0; b < count; b++) {
        any |= left[b] = blocks[b].precursor_count;
        found[b].first = 0;
    }
    for (; any; any >>= 1) {
        for (size_t b = 0; b < count; b++) {
            uint32_t half = left[b] / 2;
            uint32_t is_below = left[b] && blocks[b].precursors[found[b].first + half].mz < w.low;
            found[b].first += -is_below & (half + 1);
            left[b] = (left[b] - is_below) / 2;
        }
    }
    for (size_t b = 0; b < count; b++) {
        const mm_precursor *table = blocks[b].precursors;
        uint32_t first = found[b].first, at = first;
        for (; at < blocks[b].precursor_count && at - first < MM_BLOCK_SPECTRA &&
               table[at].mz <= w.high;
             at++)
            if (at - first < 4 * AHEAD)
                __builtin_prefetch(blocks[b].summaries + (table[at].sid & 0xFFFF));
        found[b].stop = at;
    }
}

static mm_status search_tables(search *s, const mm_search_block *blocks, size_t count, window w) {
    places found[TOGETHER];
    find_in_tables(blocks, count, w, found);
    mm_status status = MM_OK;
    for (size_t b = 0; b < count && !status && !is_settled(s, blocks + b); b++) {
        if (b + 1 < count) {
            places next = found[b + 1];
            for (uint32_t at = next.first; at < next.stop && at - next.first < 2 * AHEAD; at++)
                fetch_peaks(blocks + b + 1, blocks[b + 1].precursors[at].sid);
        }
        uint32_t *candidates = s->work->candidates, size = found[b].stop - found[b].first;
        for (uint32_t i = 0; i < size; i++)
            candidates[i] = 0xFFFF0000u | blocks[b].precursors[found[b].first + i].sid;
        status = mm_score_candidates(s, blocks + b, candidates, size);
    }
    return status;
}

/* ---- Either kind. All the blocks of an index are of one. ---- */

static size_t together(size_t left) {
    return left < TOGETHER ? left : TOGETHER;
}

mm_status mm_search_by_precursor(search *s, const mm_search_block *blocks, size_t count) {
    window w = window_of(s->scorer.options, s->scorer.precursor_mz);
    mm_status status = MM_OK;
    for (size_t b = 0; b < count && !status; b += blocks->sids ? 1 : TOGETHER) {
        if (!blocks->sids)
            status = search_tables(s, blocks + b, together(count - b), w);
        else if (overlaps(blocks + b, w) && !is_settled(s, blocks + b))
            status = search_ordered(s, blocks + b, w);
    }
    return status;
}

static int64_t count_passing(const mm_search_block *block, const mm_search_options *options,
                             places own, double mz, int polarity) {
    int64_t passing = 0;
    for (uint32_t at = own.first; at < own.stop; at++) {
        uint32_t place = block->sids ? at : block->precursors[at].sid;
        if (place >= block->spectra ||
            !passes_filters(block->summaries + place, options, mz, polarity))
            continue;
        uint32_t sid = block->sids && block->removed ? block->sids[place] : place;
        passing += sid < block->by_sid.count && !is_removed(block->removed, sid);
    }
    return passing;
}

void mm_count_candidates(const mm_search_block *blocks, size_t count,
                         const mm_search_options *options, const double *precursors,
                         const mm_ion *ions, size_t queries, int is_cold, int64_t *candidates) {
    if (is_cold)
        ask_disk(blocks, count, options, precursors, queries, SUMMARIES);
    for (size_t q = 0; q < queries; q++) {
        window w = window_of(options, precursors[q]);
        candidates[q] = 0;
        for (size_t b = 0; b < count; b += TOGETHER) {
            places found[TOGETHER] = {{0}};
            if (!blocks->sids)
                find_in_tables(blocks + b, together(count - b), w, found);
            for (size_t k = 0; k < together(count - b); k++) {
                const mm_search_block *block = blocks + b + k;
                places own = overlaps(block, w) ? places_in(block, w) : found[k];
                candidates[q] +=
                    count_passing(block, options, own, precursors[q], ions[q].polarity);
            }
        }
    }
}
