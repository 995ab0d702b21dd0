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
#define _POSIX_C_SOURCE 200112L
#include "common/dispatch.h"
#include "scoring.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LANES = 64, AHEAD = 8, TOGETHER = 16, LINE = 16, LINES_AHEAD = 48 };
static const double ROUNDING = 2e-6; /* what a score may gain when it is rounded */

typedef struct {
    _Alignas(64) uint16_t sums[MM_BLOCK_SPECTRA]; /* all 0 between blocks */
    uint32_t candidates[MM_BLOCK_SPECTRA];        /* sum << 16 | sid */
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

/* Find each query peak's postings. */
static mm_status find_runs(const scorer *s, const mm_search_block *block, posting_run *runs) {
    mm_mode mode = s->options->mode;
    for (size_t t = 0; t < tables_of(mode); t++) {
        int by_loss = mode == MM_NEUTRAL_LOSS || t;
        const mm_peak_table *table = by_loss ? &block->losses : &block->fragments;
        for (const query_peak *q = s->peaks; q < s->peaks + s->count; q++) {
            double value = by_loss ? s->precursor_mz - q->mz : q->mz, reach = q->tolerance + 1e-9;
            uint32_t first = bucket_of(value - reach, table->per_dalton, table->buckets);
            uint32_t last = bucket_of(value + reach, table->per_dalton, table->buckets);
            uint32_t start = table->offsets[first], stop = table->offsets[last + 1];
            if (start > stop || stop > table->count)
                return MM_DAMAGED;
            *runs++ =
                (posting_run){table->postings + start, table->postings + stop, bounds_of(s, q)};
        }
    }
    return MM_OK;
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
    uint16_t *sum = sums + (posting >> 16);
    if (__builtin_expect(__builtin_add_overflow(*sum, bounds[posting >> shift & 255], sum), 0)) {
        __asm__ volatile(""); /* a branch that is never taken costs less than a conditional move */
        *sum = UINT16_MAX;
    }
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

static uint32_t entry_sum(const search *s) {
    double least =
        (entry_score(&s->heap, s->scorer.options->min_score) - ROUNDING - s->pruning.slack) *
        MM_BOUND_SCALE;
    return least > MM_BOUND_SCALE ? MM_BOUND_SCALE : least > 1 ? (uint32_t)least : 1;
}

INLINE void fetch_peaks(const mm_search_block *block, uint32_t sid) {
    uint32_t first = sid < block->spectra ? block->summaries[sid].first_peak : 0;
    for (uint32_t peak = first; peak - first < 32 && peak < block->peak_count; peak += 8)
        __builtin_prefetch(block->peaks + peak);
}

/* Score candidates in the order given, but for those whose sum the best hits have left behind. */
static mm_status score_candidates(search *s, const mm_search_block *block,
                                  const uint32_t *candidates, size_t count) {
    const mm_search_options *options = s->scorer.options;
    for (size_t i = 0; i < count; i++) {
        if ((candidates[i] & 0xFFFF) >= block->spectra)
            return MM_DAMAGED;
        if (i < 4 * AHEAD)
            __builtin_prefetch(block->summaries + (candidates[i] & 0xFFFF));
    }
    uint32_t least = entry_sum(s);
    for (size_t i = 0, fetched = 0; i < count; i++) {
        if (candidates[i] >> 16 < least)
            continue;
        for (fetched = fetched > i ? fetched : i; fetched < count && fetched <= i + AHEAD;
             fetched++) {
            if (fetched + 3 * AHEAD < count)
                __builtin_prefetch(block->summaries + (candidates[fetched + 3 * AHEAD] & 0xFFFF));
            fetch_peaks(block, candidates[fetched] & 0xFFFF);
        }
        uint32_t sid = candidates[i] & 0xFFFF;
        const mm_summary *summary = block->summaries + sid;
        if (block->first_sid + sid < s->lowest_sid || is_removed(block->removed, sid) ||
            !passes_filters(summary, options, s->scorer.precursor_mz, s->scorer.polarity))
            continue;
        if (is_cancelled(s->stop))
            return MM_CANCELLED;
        double score, entry = fmax(entry_score(&s->heap, options->min_score), 0);
        mm_status status = mm_score_spectrum(&s->scorer, block, sid, entry, &score);
        if (status)
            return status;
        if (score > 0 && score >= entry && s->scorer.pair_count >= options->min_matches) {
            mm_offer_hit(&s->heap, (mm_hit){block->first_sid + sid, score, summary->precursor_mz,
                                            s->scorer.pair_count});
            least = entry_sum(s);
        }
    }
    return MM_OK;
}

/* Roughly by falling sum, which is all that the pruning needs. */
static const uint32_t *best_first(scratch *work, size_t count) {
    if (count < 12)
        return work->candidates;
    uint32_t next[129] = {0};
    for (size_t i = 0; i < count; i++)
        next[(~work->candidates[i] >> 25) + 1]++;
    for (size_t rank = 1; rank < 128; rank++)
        next[rank] += next[rank - 1];
    for (size_t i = 0; i < count; i++)
        work->spare[next[~work->candidates[i] >> 25]++] = work->candidates[i];
    return work->spare;
}

static mm_status search_by_bounds(search *s, const mm_search_block *block,
                                  const posting_run *runs) {
    const mm_search_options *options = s->scorer.options;
    scratch *work = s->work;
    size_t count = s->scorer.count * tables_of(options->mode);
    if (!(uses_cosine_weights(options->score) ? add_bounds(s, runs, count, 8)
                                              : add_bounds(s, runs, count, 0)))
        return MM_OK;
    /* While the hits are few nearly every sum would pass, so the high ones are taken first. */
    size_t sums = (block->spectra + LANES - 1) / LANES * LANES;
    for (uint32_t high = UINT16_MAX, low = MM_BOUND_SCALE * 2 / 3;;
         high = low - 1, low = low * 2 / 3) {
        uint32_t least = entry_sum(s);
        int is_last = s->heap.count == s->heap.room || low <= least || low < MM_BOUND_SCALE / 16;
        low = is_last ? least : low;
        if (low > high) {
            memset(work->sums, 0, sums * sizeof *work->sums);
            return MM_OK;
        }
        size_t found = FOR_KERNEL(options->kernel, collect)(
            work->sums, sums, (uint16_t)low, (uint16_t)(high - low), is_last, work->candidates);
        mm_status status = score_candidates(s, block, best_first(work, found), found);
        if (status || is_last)
            return status;
    }
}

/* Few spectra share a precursor, so identity search scores them all. The time goes to waiting for
 * memory, so the binary searches of several blocks take turns, and their waits overlap. */
static mm_status search_by_precursor(search *s, const mm_search_block *blocks, size_t count) {
    double mz = s->scorer.precursor_mz;
    double reach = tolerance_at(s->scorer.options->precursor_tolerance, mz);
    reach += (mz + reach) * 0x1p-22; /* the table holds floats */
    uint32_t first[TOGETHER] = {0}, left[TOGETHER], any = 0;
    for (size_t b = 0; b < count; b++)
        any |= left[b] = blocks[b].precursor_count;
    for (; any; any >>= 1) {
        for (size_t b = 0; b < count; b++) {
            uint32_t half = left[b] / 2;
            uint32_t is_below = left[b] && blocks[b].precursors[first[b] + half].mz < mz - reach;
            first[b] += -is_below & (half + 1);
            left[b] = (left[b] - is_below) / 2;
        }
    }
    for (size_t b = 0; b < count; b++) {
        const mm_precursor *at = blocks[b].precursors + first[b];
        for (; left[b] < blocks[b].precursor_count - first[b] && left[b] < MM_BLOCK_SPECTRA &&
               at[left[b]].mz <= mz + reach;
             left[b]++)
            if (left[b] < 4 * AHEAD)
                __builtin_prefetch(blocks[b].summaries + (at[left[b]].sid & 0xFFFF));
    }
    mm_status status = MM_OK;
    for (size_t b = 0; b < count && !status && entry_score(&s->heap, 0) < 1; b++) {
        const mm_search_block *next = blocks + b + 1;
        for (uint32_t i = 0; b + 1 < count && i < left[b + 1] && i < 2 * AHEAD; i++)
            fetch_peaks(next, next->precursors[first[b + 1] + i].sid);
        for (uint32_t i = 0; i < left[b]; i++)
            s->work->candidates[i] = 0xFFFF0000u | blocks[b].precursors[first[b] + i].sid;
        status = score_candidates(s, blocks + b, s->work->candidates, left[b]);
    }
    return status;
}

static void will_need(const posting_run *w) {
    enum { REQUEST = 1 << 17 }; /* Linux cuts a longer one down to the device's read-ahead */
    uintptr_t at = (uintptr_t)w->start, stop = (uintptr_t)w->stop;
    for (at -= at % (uintptr_t)sysconf(_SC_PAGESIZE); at < stop && w->start < w->stop;
         at += REQUEST)
        posix_madvise((void *)at, stop - at < REQUEST ? stop - at : REQUEST, POSIX_MADV_WILLNEED);
}

static void start_fetching(search *s, const posting_run *first) {
    s->fetching = first;
    s->fetched = first->start;
    for (size_t line = 0; line < LINES_AHEAD; line++)
        fetch_line(&s->fetching, &s->fetched, s->last_run);
}

static mm_status search_blocks(search *s, const mm_search_block *blocks, size_t count) {
    mm_status status = MM_OK;
    s->pruning = (pruning){0};
    if (s->scorer.options->mode == MM_IDENTITY || !count) {
        for (size_t b = 0; b < count && !status; b += TOGETHER)
            status =
                search_by_precursor(s, blocks + b, count - b < TOGETHER ? count - b : TOGETHER);
        return status;
    }
    if (s->scorer.further_shift) { /* no table leads to such pairs, so every spectrum is tried */
        for (uint32_t sid = 0; sid < MM_BLOCK_SPECTRA; sid++)
            s->work->candidates[sid] = 0xFFFF0000u | sid;
        for (size_t b = 0; b < count && !status; b++)
            status = score_candidates(s, blocks + b, s->work->candidates, blocks[b].spectra);
        return status;
    }
    size_t each = s->scorer.count * tables_of(s->scorer.options->mode);
    posting_run *runs = malloc(count * each * sizeof *runs);
    if (!runs)
        return MM_NO_MEMORY;
    for (size_t b = 0; b < count && !status; b++)
        status = find_runs(&s->scorer, blocks + b, runs + b * each);
    if (!status) {
        for (size_t w = 0; w < count * each && s->is_cold; w++)
            will_need(runs + w);
        s->last_run = runs + count * each - 1;
        start_fetching(s, runs);
    }
    /* Later blocks have higher SIDs, so they cannot displace hits that all score 1. */
    for (size_t b = 0; b < count && !status && entry_score(&s->heap, 0) < 1; b++) {
        posting_run *own = runs + b * each;
        double entry = entry_score(&s->heap, s->scorer.options->min_score);
        if (mm_prune(&s->pruning, &s->scorer, entry, own, (count - b) * each, blocks[b].spectra))
            start_fetching(s, own);
        status = search_by_bounds(s, blocks + b, own);
    }
    free(s->pruning.costs);
    free(runs);
    return status;
}

mm_status mm_search(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                    const mm_spectra *queries, const mm_ion *ions, int is_cold, const int32_t *stop,
                    mm_hit *hits, int64_t *counts) {
    void *memory = malloc(sizeof(scratch) + 63); /* aligned_alloc fragments the heap at this size */
    if (!memory)
        return MM_NO_MEMORY;
    search s = {
        .is_cold = is_cold, .stop = stop, .work = (scratch *)(((uintptr_t)memory + 63) / 64 * 64)};
    if (options->mode != MM_IDENTITY)
        memset(s.work->sums, 0, sizeof s.work->sums);
    mm_status status = MM_OK;
    for (size_t q = 0; q < queries->count && !status; q++) {
        if (counts[q] < 0)
            continue;
        status = mm_open_scorer(&s.scorer, options, queries, q, ions[q]);
        if (!s.scorer.count) {
            counts[q] = MM_EMPTY_QUERY;
        } else if (options->mode != MM_OPEN && isnan(s.scorer.precursor_mz)) {
            counts[q] = MM_NO_PRECURSOR;
        } else {
            s.heap = mm_open_heap(hits + q * options->top, (size_t)counts[q], options->top);
            status = search_blocks(&s, blocks, count);
            mm_close_heap(&s.heap);
            counts[q] = status == MM_CROWDED ? MM_CROWDED_QUERY : (int64_t)s.heap.count;
        }
        mm_close_scorer(&s.scorer);
    }
    free(memory);
    return status;
}

mm_status mm_join(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                  uint32_t first, uint32_t last, const int32_t *stop, mm_hit *hits, size_t room,
                  int64_t *counts) {
    void *memory = calloc(sizeof(scratch) + 63, 1);
    search s = {.stop = stop, .work = (scratch *)(((uintptr_t)memory + 63) / 64 * 64)};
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
