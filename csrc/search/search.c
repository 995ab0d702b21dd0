/* Exact top hits, a block at a time.
 *
 * 1. For each query peak, every posting within the tolerance adds an upper bound of its share of
 *    the score to its spectrum's sum.
 * 2. Spectra whose sum reaches the score of the worst hit so far are scored exactly, the highest
 *    sum first.
 *
 * Invariant: sum / MM_BOUND_SCALE >= score. Buckets only widen the tolerance, codes round weights
 * up, peaks that compete are all counted, and sums saturate above any score. So no hit is lost.
 * pruning.c then trades some postings for a slack that is added to every sum.
 */
#include "searching.h"

#include <stdlib.h>
#include <string.h>

enum { LANES = 64, LINE = 16, LINES_AHEAD = 48 };

/* Costs, in postings: of scoring a candidate, and of reading a peak in shifted.c. No result depends
 * on them. */
static const double CANDIDATE_COST = 200, PEAK_COST = 1;

/* ---- Finding the sums from low to low + range, and clearing them all if asked. ---- */

static size_t collect_scalar(uint16_t *sums, size_t count, uint16_t low, uint16_t range, int clear,
                             uint32_t *out) {
    size_t found = 0;
    for (size_t first = 0; first < count; first += LANES) {
        uint16_t any = 0;
        for (size_t i = 0; i < LANES; i++)
            any |= (uint16_t)(sums[first + i] - low) <= range;
        for (size_t i = first; any && i < first + LANES; i++)
            if ((uint16_t)(sums[i] - low) <= range)
                out[found++] = (uint32_t)sums[i] << 16 | (uint32_t)i;
        if (clear)
            memset(sums + first, 0, LANES * sizeof *sums);
    }
    return found;
}

#if MM_X86
INLINE size_t take_marked(const uint16_t *sums, size_t first, uint64_t marks, uint32_t *out) {
    size_t found = 0;
    for (; marks; marks &= marks - 1) {
        size_t i = first + (size_t)__builtin_ctzll(marks);
        out[found++] = (uint32_t)sums[i] << 16 | (uint32_t)i;
    }
    return found;
}

TARGET_AVX2 static size_t collect_avx2(uint16_t *sums, size_t count, uint16_t low, uint16_t range,
                                       int clear, uint32_t *out) {
    const __m256i lows = _mm256_set1_epi16((short)low), ranges = _mm256_set1_epi16((short)range);
    size_t found = 0;
    for (size_t first = 0; first < count; first += 32) {
        __m256i *at = (__m256i *)(sums + first), inside[2];
        for (int half = 0; half < 2; half++) {
            __m256i above = _mm256_sub_epi16(at[half], lows);
            inside[half] = _mm256_cmpeq_epi16(_mm256_min_epu16(above, ranges), above);
        }
        __m256i bytes = _mm256_permute4x64_epi64(_mm256_packs_epi16(inside[0], inside[1]), 0xD8);
        found += take_marked(sums, first, (uint32_t)_mm256_movemask_epi8(bytes), out + found);
        if (clear)
            at[0] = at[1] = _mm256_setzero_si256();
    }
    return found;
}

TARGET_AVX512 static size_t collect_avx512(uint16_t *sums, size_t count, uint16_t low,
                                           uint16_t range, int clear, uint32_t *out) {
    const __m512i lows = _mm512_set1_epi16((short)low), ranges = _mm512_set1_epi16((short)range);
    size_t found = 0;
    for (size_t first = 0; first < count; first += 64) {
        __m512i *at = (__m512i *)(sums + first);
        uint64_t lower = _mm512_cmple_epu16_mask(_mm512_sub_epi16(at[0], lows), ranges);
        uint64_t upper = _mm512_cmple_epu16_mask(_mm512_sub_epi16(at[1], lows), ranges);
        found += take_marked(sums, first, upper << 32 | lower, out + found);
        if (clear)
            at[0] = at[1] = _mm512_setzero_si512();
    }
    return found;
}
#endif

/* ---- Adding up the bounds. ---- */

static size_t tables_of(mm_mode mode) {
    return mode == MM_HYBRID ? 2 : 1;
}

/* The offsets at which the postings of a query peak start and stop in the table of this turn. */
typedef struct {
    const mm_peak_table *table;
    const uint32_t *first, *last;
} bucket_range;

static bucket_range buckets_of(const mm_search_block *block, const mm_search_options *options,
                               size_t turn, double precursor_mz, double mz) {
    int by_loss = options->mode == MM_NEUTRAL_LOSS || turn;
    const mm_peak_table *table = by_loss ? &block->losses : &block->fragments;
    double value = (by_loss ? precursor_mz - mz : mz) - table->origin;
    double reach = tolerance_at(options->tolerance, mz) + 1e-9;
    return (bucket_range){
        table, table->offsets + bucket_of(value - reach, table->per_dalton, table->buckets),
        table->offsets + bucket_of(value + reach, table->per_dalton, table->buckets) + 1};
}

static void will_need_offsets(const scorer *s, const mm_search_block *block) {
    for (size_t turn = 0; turn < tables_of(s->options->mode); turn++) {
        for (const query_peak *q = s->peaks; q < s->peaks + s->count; q++) {
            bucket_range own = buckets_of(block, s->options, turn, s->precursor_mz, q->mz);
            mm_will_need(own.first, own.last + 1);
        }
    }
}

/* Find each query peak's postings. */
static mm_status find_runs(const scorer *s, const mm_search_block *block, posting_run *runs) {
    for (size_t turn = 0; turn < tables_of(s->options->mode); turn++) {
        for (const query_peak *q = s->peaks; q < s->peaks + s->count; q++) {
            bucket_range own = buckets_of(block, s->options, turn, s->precursor_mz, q->mz);
            const uint32_t *postings = own.table->postings;
            if (*own.first > *own.last || *own.last > own.table->count)
                return MM_DAMAGED;
            *runs++ = (posting_run){postings + *own.first, postings + *own.last, bounds_of(s, q)};
        }
    }
    return MM_OK;
}

uint64_t mm_postings_met(const mm_search_block *block, const mm_search_options *options,
                         const mm_cleaned *queries) {
    uint64_t postings = 0;
    for (const mm_summary *q = queries->summaries; q < queries->summaries + queries->count; q++) {
        for (size_t turn = 0; turn < tables_of(options->mode); turn++) {
            for (uint32_t i = q->first_peak; i < q[1].first_peak; i++) {
                bucket_range own =
                    buckets_of(block, options, turn, q->precursor_mz, queries->peaks[i].mz);
                postings += *own.last - *own.first;
            }
        }
    }
    return postings;
}

static size_t postings_in(const posting_run *runs, size_t count) {
    size_t postings = 0;
    for (const posting_run *w = runs; w < runs + count; w++)
        postings += (size_t)(w->stop - w->start);
    return postings;
}

/* Runs are too short for the hardware to learn them, so each line is asked for in good time. */
INLINE void fetch_line(const posting_run **w, const uint32_t **at, const posting_run *last) {
    __builtin_prefetch(*at, 0, 2);
    if ((*w)->stop - *at > LINE)
        *at += LINE;
    else if (*w < last)
        *at = (++*w)->start;
}

INLINE void add_bound(uint16_t *sums, const uint16_t *bounds, uint32_t posting, unsigned shift) {
    add_saturating(sums + (posting >> 16), bounds[posting >> shift & 255]);
}

INLINE size_t add_bounds(search *s, const posting_run *runs, size_t count, unsigned code_shift) {
    uint16_t *restrict sums = s->work->sums;
    const posting_run *fetching = s->fetching, *last = s->last_run;
    const uint32_t *fetched = s->fetched;
    size_t postings = 0;
    for (const posting_run *w = runs; w < runs + count; w++) {
        const uint16_t *restrict bounds = w->bounds;
        const uint32_t *at = w->start, *stop = w->stop;
        for (; stop - at > LINE; at += LINE) {
            fetch_line(&fetching, &fetched, last);
#pragma GCC unroll 16
            for (size_t i = 0; i < LINE; i++)
                add_bound(sums, bounds, at[i], code_shift);
        }
        fetch_line(&fetching, &fetched, last);
        for (; at < stop; at++)
            add_bound(sums, bounds, *at, code_shift);
        postings += (size_t)(stop - w->start);
    }
    s->fetching = fetching;
    s->fetched = fetched;
    return postings;
}

/* ---- Scoring the spectra that the bounds let through. ---- */

static void start_fetching(search *s, const posting_run *first) {
    s->fetching = first;
    s->fetched = first->start;
    for (size_t line = 0; line < LINES_AHEAD; line++)
        fetch_line(&s->fetching, &s->fetched, s->last_run);
}

/* One block of a query's search. */
typedef struct {
    const mm_search_block *block;
    size_t postings;  /* before pruning */
    int scans_losses; /* reading all its peaks costs less than the postings of the losses */
} visit;

static mm_status add_all_bounds(search *s, const visit *v, const posting_run *runs, int *has_sums) {
    const scorer *query = &s->scorer;
    size_t count = query->count * tables_of(query->options->mode);
    *has_sums = (uses_cosine_weights(query->options->score) ? add_bounds(s, runs, count, 8)
                                                            : add_bounds(s, runs, count, 0)) > 0;
    if (!v->scans_losses && !query->further_shift)
        return MM_OK;
    *has_sums = 1;
    if (s->is_cold) {
        mm_will_need(v->block->summaries, v->block->summaries + v->block->spectra + 1);
        will_need_peaks(v->block, 0, v->block->spectra);
    }
    mm_status status =
        v->scans_losses ? mm_add_shifted_bounds(query, v->block, 1, s->work->sums) : MM_OK;
    if (!status && query->further_shift)
        status = mm_add_shifted_bounds(query, v->block, query->further_shift, s->work->sums);
    return status;
}

/* It stops, and abandons pruning, if that lets through more spectra than its saving pays for. */
static mm_status search_by_bounds(search *s, const visit *v, const posting_run *runs) {
    const mm_search_options *options = s->scorer.options;
    scratch *work = s->work;
    int has_sums;
    mm_status status = add_all_bounds(s, v, runs, &has_sums);
    if (status || !has_sums)
        return status;
    /* While the hits are few nearly every sum would pass, so the high ones are taken first. */
    size_t sums = (v->block->spectra + LANES - 1) / LANES * LANES;
    for (uint32_t high = UINT16_MAX, low = MM_BOUND_SCALE * 2 / 3;;
         high = low - 1, low = low * 2 / 3) {
        uint32_t least = entry_sum(s);
        int is_last = s->heap.count == s->heap.room || low <= least || low < MM_BOUND_SCALE / 16 ||
                      s->pruning.slack > 0;
        low = is_last ? least : low;
        if (low > high) {
            memset(work->sums, 0, sums * sizeof *work->sums);
            return MM_OK;
        }
        size_t found = FOR_KERNEL(options->kernel, collect)(
            work->sums, sums, (uint16_t)low, (uint16_t)(high - low), is_last, work->candidates);
        if (s->pruning.slack > 0 && found * CANDIDATE_COST > v->postings) {
            s->pruning.is_abandoned = 1;
            return MM_OK;
        }
        status = mm_score_candidates(s, v->block, mm_best_first(work, found), found);
        if (status || is_last)
            return status;
    }
}

/* Formats 1 and 2 keep all negative losses in one bucket, and a peptide has many of those. */
static mm_status plan_visits(search *s, visit *visits, size_t count, posting_run *runs) {
    const scorer *query = &s->scorer;
    size_t each = query->count * tables_of(query->options->mode);
    for (size_t b = 0; b < count && s->is_cold; b++)
        will_need_offsets(query, visits[b].block);
    for (visit *v = visits; v < visits + count; v++, runs += each) {
        if (find_runs(query, v->block, runs))
            return MM_DAMAGED;
        posting_run *losses = runs + each - query->count;
        v->scans_losses = query->options->mode != MM_OPEN &&
                          postings_in(losses, query->count) > PEAK_COST * v->block->fragments.count;
        for (size_t w = 0; w < query->count && v->scans_losses; w++)
            losses[w].stop = losses[w].start;
        v->postings = postings_in(runs, each);
        for (size_t w = 0; w < each && s->is_cold; w++)
            mm_will_need(runs[w].start, runs[w].stop);
    }
    return MM_OK;
}

static double distance_from(const mm_search_block *block, double mz) {
    return fmax(block->lowest_precursor - mz, mz - block->highest_precursor);
}

/* Good hits tend to be near the query's precursor, and the sooner they come the fewer are scored.
 */
static void order_visits(visit *visits, const mm_search_block *blocks, size_t count, double mz) {
    for (size_t b = 0; b < count; b++) {
        size_t at = b;
        for (; at && blocks->sids &&
               distance_from(visits[at - 1].block, mz) > distance_from(blocks + b, mz);
             at--)
            visits[at] = visits[at - 1];
        visits[at] = (visit){.block = blocks + b};
    }
}

static mm_status search_by_postings(search *s, visit *visits, size_t count, posting_run *runs) {
    size_t each = s->scorer.count * tables_of(s->scorer.options->mode);
    mm_status status = plan_visits(s, visits, count, runs);
    if (status)
        return status;
    s->last_run = runs + count * each - 1;
    start_fetching(s, runs);
    for (size_t b = 0; b < count && !status; b++) {
        if (is_cancelled(s->stop))
            return MM_CANCELLED;
        if (is_settled(s, visits[b].block))
            continue;
        posting_run *own = runs + b * each;
        double entry = entry_score(&s->heap, s->scorer.options->min_score);
        if (mm_prune(&s->pruning, &s->scorer, entry, own, (count - b) * each,
                     visits[b].block->spectra))
            start_fetching(s, own);
        status = search_by_bounds(s, visits + b, own);
        if (s->pruning.is_abandoned && s->pruning.slack > 0) {
            s->pruning.slack = 0;
            return search_by_postings(s, visits + b, count - b, runs);
        }
    }
    return status;
}

static mm_status search_blocks(search *s, const mm_search_block *blocks, size_t count) {
    s->pruning = (pruning){0};
    if (s->scorer.options->mode == MM_IDENTITY || !count)
        return mm_search_by_precursor(s, blocks, count);
    size_t each = s->scorer.count * tables_of(s->scorer.options->mode);
    posting_run *runs = malloc(count * each * sizeof *runs);
    visit *visits = malloc(count * sizeof *visits);
    mm_status status = MM_NO_MEMORY;
    if (runs && visits) {
        order_visits(visits, blocks, count, s->scorer.precursor_mz);
        status = search_by_postings(s, visits, count, runs);
    }
    free(s->pruning.costs);
    free(visits);
    free(runs);
    return status;
}

/* ---- Searching for several queries in turn. ---- */

typedef struct {
    const mm_search_block *blocks;
    size_t count;
    const mm_search_options *options;
    const mm_spectra *queries;
    const mm_ion *ions;
} request;

/* Returns what to free, or NULL. aligned_alloc would fragment the heap at this size. */
static void *open_search(search *s, const request *r, size_t first_query, int is_cold,
                         const int32_t *stop) {
    void *memory = malloc(sizeof(scratch) + 63);
    *s = (search){.is_cold = is_cold, .stop = stop, .work = on_cache_line(memory)};
    if (memory && r->options->mode != MM_IDENTITY)
        memset(s->work->sums, 0, sizeof s->work->sums);
    if (is_cold && r->count && r->options->mode == MM_IDENTITY) {
        mm_will_need_candidates(r->blocks, r->count, r->options,
                                r->queries->precursor_mz + first_query,
                                r->queries->count - first_query);
        s->is_cold = !r->blocks->sids; /* nothing of an ordered block is left to ask for */
    }
    return memory;
}

/* `hits` has *count hits from earlier blocks, and room for `room`. */
static mm_status search_for(search *s, const request *r, size_t query, mm_hit *hits, size_t room,
                            int64_t *count) {
    mm_status status = mm_open_scorer(&s->scorer, r->options, r->queries, query, r->ions[query]);
    if (!s->scorer.count) {
        *count = MM_EMPTY_QUERY;
    } else if (r->options->mode != MM_OPEN && isnan(s->scorer.precursor_mz)) {
        *count = MM_NO_PRECURSOR;
    } else {
        s->heap = mm_open_heap(hits, (size_t)*count, room);
        status = search_blocks(s, r->blocks, r->count);
        mm_close_heap(&s->heap);
        *count = status == MM_CROWDED ? MM_CROWDED_QUERY : (int64_t)s->heap.count;
    }
    mm_close_scorer(&s->scorer);
    return status;
}

mm_status mm_search(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                    const mm_spectra *queries, const mm_ion *ions, int is_cold, const int32_t *stop,
                    mm_hit *hits, int64_t *counts) {
    const request r = {blocks, count, options, queries, ions};
    search s;
    void *memory = open_search(&s, &r, 0, is_cold, stop);
    mm_status status = memory ? MM_OK : MM_NO_MEMORY;
    for (size_t q = 0; q < queries->count && !status; q++)
        if (counts[q] >= 0)
            status = search_for(&s, &r, q, hits + q * options->top, options->top, counts + q);
    free(memory);
    return status;
}

mm_status mm_gather(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                    const mm_spectra *queries, const mm_ion *ions, int is_cold, const int32_t *stop,
                    mm_hit *hits, size_t room, int64_t *counts, size_t *next) {
    const request r = {blocks, count, options, queries, ions};
    search s;
    void *memory = open_search(&s, &r, *next, is_cold, stop);
    mm_status status = memory ? MM_OK : MM_NO_MEMORY;
    while (*next < queries->count && !status) {
        int64_t *found = counts + *next;
        *found = 0;
        status = search_for(&s, &r, *next, hits, room, found);
        if (!status && *found == (int64_t)room)
            status = MM_FULL;
        if (!status) {
            hits += *found > 0 ? *found : 0;
            room -= *found > 0 ? (size_t)*found : 0;
            ++*next;
        }
    }
    free(memory);
    return status;
}

mm_status mm_join(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                  uint32_t first, uint32_t last, const int32_t *stop, mm_hit *hits, size_t room,
                  int64_t *counts) {
    void *memory = calloc(sizeof(scratch) + 63, 1);
    search s = {.stop = stop, .work = on_cache_line(memory)};
    mm_status status = memory ? MM_OK : MM_NO_MEMORY;
    for (uint32_t sid = first; sid < last && !status; sid++, counts++) {
        const mm_summary *own = blocks->summaries + sid;
        size_t peaks = own[1].first_peak - own->first_peak;
        *counts = 0;
        if (!peaks || peaks < options->min_matches ||
            (options->mode != MM_OPEN && isnan(own->precursor_mz)))
            continue;
        s.lowest_sid = blocks->first_sid + sid + 1;
        s.heap = mm_open_heap(hits, 0, room);
        status = mm_open_cleaned(&s.scorer, options, own, blocks->peaks + own->first_peak, peaks,
                                 (mm_ion){1, (int16_t)own->polarity});
        status = status ? status : search_blocks(&s, blocks, count);
        status = status ? status : s.heap.count == room ? MM_FULL : MM_OK;
        mm_close_scorer(&s.scorer);
        hits += *counts = (int64_t)s.heap.count;
        room -= s.heap.count;
    }
    free(memory);
    return status;
}
