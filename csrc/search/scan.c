/* Exact top hits of many queries in one pass over the cleaned peaks. It reads no posting table.
 *
 * A tile of spectra has a row of sums each, with a lane for every query. Each of its peaks looks up
 * the queries that it may pair with (lanes.h), and adds a bound of that pair's share. The spectra
 * whose sum reaches a query's entry score are then scored exactly.
 *
 * Invariant: sum + the query's peaks >= SUM_SCALE × score, and sum > 0 if there is a pair. Cells
 * only widen the tolerance, roots are rounded up, each product loses less than 1, and sums saturate
 * above any score. So no hit is lost.
 *
 * Each step is a loop of its own over many peaks, with no branch that depends on a peak.
 */
#include "common/dispatch.h"
#include "lanes.h"

#include <stdlib.h>
#include <string.h>

enum { TILE_SPECTRA = 20, CHUNK = 1024, STRIDE = 16 };

/* Some peaks of a tile. The arrays have room for the overrun of the loops that fill them. */
typedef struct {
    _Alignas(64) double precursors[CHUNK + STRIDE];
    float scales[CHUNK + STRIDE], powers[CHUNK + STRIDE];
    uint32_t rows[CHUNK + STRIDE]; /* where the sums of the peak's spectrum start */
    uint32_t roots[CHUNK], cells[CHUNK];
    uint32_t paired[CHUNK], heads[CHUNK]; /* the peaks whose cell is occupied, and its head */
    uint32_t shares[(CHUNK + 1) * MOST_ENTRIES]; /* bound << 16 | its place among the sums */
} chunk;

typedef struct {
    _Alignas(64) uint16_t sums[TILE_SPECTRA * MM_LANES]; /* all 0 between tiles */
    uint16_t least[MM_LANES];                            /* the lowest sum that may be a hit */
    chunk chunk;
    lanes group;
    hit_heap heaps[MM_LANES];
    const mm_search_options *options;
    const mm_cleaned *queries;
    mm_gathered *gathered;
    const int32_t *stop;
    size_t crowded_lane;
} scan;

/* ---- The roots of library peaks. ---- */

/* At least weight^power, and at most 6% more, for a weight up to 1 and a power from 1 to 4. A
 * float's bits are a straight line between the logarithms of two powers of 2, and a parabola takes
 * out most of that line's error. */
INLINE float raised(float weight, float power) {
    int32_t bits;
    memcpy(&bits, &weight, sizeof bits);
    float fraction = (float)(bits & 0x7FFFFF) * 0x1p-23f;
    float log = (float)bits * 0x1p-23f - 127 + 0.3466f * fraction * (1 - fraction) + 0.0085f;
    float exponent = log * power + 127;
    exponent = exponent > 1 ? exponent : 1;
    exponent = exponent < 128 ? exponent : 128;
    fraction = exponent - (float)(int32_t)exponent;
    bits = (int32_t)((exponent - 0.3399f * fraction * (1 - fraction) + 0.005f) * 0x1p23f);
    memcpy(&weight, &bits, sizeof bits);
    return weight;
}

INLINE uint32_t scaled_root(float root) {
    root = root < 1 ? root * (SUM_SCALE * 1.0001f) + 1 : SUM_SCALE + 2;
    root = root > (SUM_SCALE >> LEAST_ROOT_SHIFT) ? root : (SUM_SCALE >> LEAST_ROOT_SHIFT);
    return (uint32_t)(int32_t)root;
}

INLINE void find_roots(chunk *restrict c, const mm_peak *restrict peaks, size_t count,
                       int is_cosine) {
    if (!is_cosine) {
        for (size_t i = 0; i < count; i++)
            c->roots[i] = scaled_root(sqrtf(peaks[i].weight));
        return;
    }
    for (size_t i = 0; i < count; i++) {
        float weight = peaks[i].weight, power = c->powers[i], bound = raised(weight, power);
        c->roots[i] = scaled_root(c->scales[i] * (power == 1 ? weight : bound));
    }
}

/* ---- Adding the bounds of one table. ---- */

INLINE void find_cells(chunk *restrict c, const mm_peak *restrict peaks, size_t count,
                       double multiple, double cells_per_dalton) {
    for (size_t i = 0; i < count; i++) {
        double value = multiple ? multiple * c->precursors[i] - peaks[i].mz : peaks[i].mz;
        double rounded = value * cells_per_dalton + ROUNDER;
        uint64_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        c->cells[i] = (uint32_t)bits % CELLS;
    }
}

/* Add to each of `width` sums the product of its lane's root and this one, without overflow. */
typedef void add_row_kernel(uint16_t *sums, const uint16_t *roots, uint16_t root, size_t width);

/* The marks of the sums of one word that reach their least. It clears the sums. */
typedef uint64_t passing_kernel(uint16_t *sums, const uint16_t *least);

INLINE void add_table(scan *s, const lane_table *table, size_t count, add_row_kernel *add_row) {
    chunk *restrict c = &s->chunk;
    const uint64_t *restrict occupied = table->occupied;
    const lane_table own = *table;
    size_t paired = 0, shares = 0;
    for (size_t first = 0; first < count; first += 64) {
        uint64_t marks = 0;
#pragma GCC unroll 16
        for (size_t i = 64; i--;)
            marks += marks + (occupied[c->cells[first + i] / 64] >> c->cells[first + i] % 64 & 1);
        marks &= count - first < 64 ? ((uint64_t)1 << (count - first)) - 1 : UINT64_MAX;
        for (; marks; marks &= marks - 1) {
            uint32_t peak = (uint32_t)first + (uint32_t)__builtin_ctzll(marks);
            c->paired[paired] = peak;
            c->heads[paired++] = own.heads[rank_of(&own, c->cells[peak])];
        }
    }
    /* Every cell's entries are copied as if it were full. The next cell overwrites the excess. */
    uint64_t row_marks[CHUNK / 64] = {0};
    for (size_t first = 0; first < paired; first += 64) {
        uint64_t marks = 0;
        for (size_t k = first; k < paired && k < first + 64; k++) {
            uint32_t head = c->heads[k], is_row = head / IS_ROW;
            marks |= (uint64_t)is_row << (k - first);
            head &= is_row - 1;
            const uint32_t *restrict entries = own.entries + (head >> COUNT_BITS);
            uint32_t *restrict out = c->shares + shares;
            uint32_t root = c->roots[c->paired[k]], row = c->rows[c->paired[k]];
#pragma GCC unroll 1
            for (size_t e = 0; e < MOST_ENTRIES; e++)
                out[e] = ((entries[e] >> 16) * root & 0xFFFF0000u) | ((entries[e] & 0xFFFF) + row);
            shares += head % (1 << COUNT_BITS);
        }
        row_marks[first / 64] = marks;
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < shares; k++)
        add_saturating(s->sums + (c->shares[k] & 0xFFFF), (uint16_t)(c->shares[k] >> 16));
    for (size_t first = 0, width = s->group.width; first < paired; first += 64) {
        for (uint64_t marks = row_marks[first / 64]; marks; marks &= marks - 1) {
            size_t k = first + (size_t)__builtin_ctzll(marks), peak = c->paired[k];
            const uint16_t *roots = own.rows + (size_t)(c->heads[k] - IS_ROW) * width;
            add_row(s->sums + c->rows[peak], roots, (uint16_t)c->roots[peak], width);
        }
    }
}

/* Give each of the peaks `first` to `stop` what it needs of its spectrum, which is in `tile`. */
INLINE void spread_spectra(chunk *restrict c, const mm_summary *tile, size_t spectra,
                           uint32_t first, uint32_t stop, uint32_t width, int is_cosine) {
    for (uint32_t k = 0; k < spectra; k++) {
        const mm_summary own = tile[k];
        uint32_t start = own.first_peak > first ? own.first_peak : first;
        uint32_t end = tile[k + 1].first_peak < stop ? tile[k + 1].first_peak : stop;
        for (size_t at = start - first; at + first < end; at += STRIDE) {
            for (size_t i = 0; i < STRIDE; i++) {
                c->precursors[at + i] = own.precursor_mz;
                c->rows[at + i] = k * width;
            }
            for (size_t i = 0; i < STRIDE && is_cosine; i++) {
                c->scales[at + i] = own.cosine_scale;
                c->powers[at + i] = own.cosine_power;
            }
        }
    }
}

/* ---- Scoring the spectra that the bounds let through. ---- */

static void set_least(scan *s, size_t lane) {
    const scorer *query = s->group.scorers + lane;
    double entry =
        s->gathered ? s->options->min_score : entry_score(s->heaps + lane, s->options->min_score);
    double least = (fmin(entry, 2) - ROUNDING) * SUM_SCALE * 0.9999 - (double)query->count;
    s->least[lane] = least > 1 ? (uint16_t)least : 1;
}

static mm_status try_lane(scan *s, const mm_search_block *block, uint32_t place, size_t lane) {
    const mm_cleaned *queries = s->queries;
    mm_gathered *all = s->gathered;
    double entry =
        all ? s->options->min_score : entry_score(s->heaps + lane, s->options->min_score);
    uint64_t lowest_sid = queries->is_join ? queries->first_sid + lane + 1 : 0;
    mm_hit hit;
    mm_status status = mm_score_hit(s->group.scorers + lane, block, place, lowest_sid, entry, &hit);
    s->crowded_lane = lane;
    if (!(hit.score > 0))
        return status;
    if (!all) {
        mm_offer_hit(s->heaps + lane, hit);
        set_least(s, lane);
        return MM_OK;
    }
    if (all->count == all->room)
        return MM_FULL;
    all->hits[all->count] = hit;
    all->queries[all->count++] = (uint32_t)lane;
    return MM_OK;
}

INLINE mm_status scan_block(scan *s, const mm_search_block *block, uint32_t start,
                            add_row_kernel *add_row, passing_kernel *passing) {
    int is_cosine = uses_cosine_weights(s->options->score);
    for (uint32_t place = start; place < block->spectra; place += TILE_SPECTRA) {
        const mm_summary *tile = block->summaries + place;
        size_t spectra =
            block->spectra - place < TILE_SPECTRA ? block->spectra - place : TILE_SPECTRA;
        uint32_t end = tile[spectra].first_peak, is_damaged = end > block->peak_count;
        for (size_t k = 0; k < spectra; k++)
            is_damaged |= tile[k].first_peak > tile[k + 1].first_peak;
        if (is_damaged)
            return MM_DAMAGED;
        for (uint32_t first = tile->first_peak, count; first < end; first += count) {
            const mm_peak *peaks = block->peaks + first;
            count = end - first < CHUNK ? end - first : CHUNK;
            for (uint32_t ahead = 0; ahead < count; ahead += 8) /* the next chunk */
                __builtin_prefetch((const void *)((uintptr_t)peaks + 8 * (CHUNK + ahead)), 0, 0);
            spread_spectra(&s->chunk, tile, spectra, first, first + count, (uint32_t)s->group.width,
                           is_cosine);
            find_roots(&s->chunk, peaks, count, is_cosine);
            for (size_t t = 0; t < s->group.table_count; t++) {
                const lane_table *table = s->group.tables + t;
                find_cells(&s->chunk, peaks, count, table->multiple, s->group.cells_per_dalton);
                add_table(s, table, count, add_row);
            }
        }
        for (uint32_t k = 0; k < spectra; k++) {
            for (size_t word = 0; word < s->group.width; word += WORD_LANES) {
                uint64_t marks = passing(s->sums + k * s->group.width + word, s->least + word);
                for (; marks; marks &= marks - 1) {
                    size_t lane = word + (size_t)__builtin_ctzll(marks);
                    mm_status status =
                        is_cancelled(s->stop) ? MM_CANCELLED : try_lane(s, block, place + k, lane);
                    if (status)
                        return status;
                }
            }
        }
        if (is_cancelled(s->stop))
            return MM_CANCELLED;
    }
    return MM_OK;
}

/* ---- The kernels. ---- */

INLINE void add_row_scalar(uint16_t *restrict sums, const uint16_t *restrict roots, uint16_t root,
                           size_t width) {
    for (size_t lane = 0; lane < width; lane++) {
        uint16_t share = (uint16_t)((uint32_t)roots[lane] * root >> 16);
        uint16_t room = (uint16_t)~sums[lane];
        sums[lane] += share < room ? share : room;
    }
}

INLINE uint64_t passing_scalar(uint16_t *restrict sums, const uint16_t *restrict least) {
    uint16_t any = 0;
    uint64_t marks = 0;
    for (size_t lane = 0; lane < WORD_LANES; lane++)
        any |= sums[lane] >= least[lane];
    for (size_t lane = 0; lane < WORD_LANES && any; lane++)
        marks |= (uint64_t)(sums[lane] >= least[lane]) << lane;
    memset(sums, 0, WORD_LANES * sizeof *sums);
    return marks;
}

static mm_status scan_block_scalar(scan *s, const mm_search_block *block, uint32_t start) {
    return scan_block(s, block, start, add_row_scalar, passing_scalar);
}

#if MM_X86
TARGET_AVX2 INLINE void add_row_avx2(uint16_t *sums, const uint16_t *roots, uint16_t root,
                                     size_t width) {
    const __m256i factor = _mm256_set1_epi16((short)root);
    for (size_t word = 0; word < width; word += WORD_LANES) {
        __m256i *out = (__m256i *)(sums + word);
        const __m256i *in = (const __m256i *)(roots + word);
        for (size_t k = 0; k < 4; k++)
            out[k] = _mm256_adds_epu16(out[k], _mm256_mulhi_epu16(in[k], factor));
    }
}

TARGET_AVX2 INLINE uint64_t passing_avx2(uint16_t *sums, const uint16_t *least) {
    __m256i *own = (__m256i *)sums, reaches[4];
    for (size_t k = 0; k < 4; k++) {
        reaches[k] =
            _mm256_cmpeq_epi16(_mm256_max_epu16(own[k], ((const __m256i *)least)[k]), own[k]);
        own[k] = _mm256_setzero_si256();
    }
    uint64_t marks = 0;
    for (size_t half = 0; half < 2; half++) {
        __m256i bytes = _mm256_packs_epi16(reaches[2 * half], reaches[2 * half + 1]);
        marks |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xD8))
                 << 32 * half;
    }
    return marks;
}

TARGET_AVX512 INLINE void add_row_avx512(uint16_t *sums, const uint16_t *roots, uint16_t root,
                                         size_t width) {
    const __m512i factor = _mm512_set1_epi16((short)root);
    for (size_t word = 0; word < width; word += WORD_LANES) {
        __m512i *out = (__m512i *)(sums + word);
        const __m512i *in = (const __m512i *)(roots + word);
        for (size_t k = 0; k < 2; k++)
            out[k] = _mm512_adds_epu16(out[k], _mm512_mulhi_epu16(in[k], factor));
    }
}

TARGET_AVX512 INLINE uint64_t passing_avx512(uint16_t *sums, const uint16_t *least) {
    __m512i *own = (__m512i *)sums;
    uint64_t lower = _mm512_cmpge_epu16_mask(own[0], ((const __m512i *)least)[0]);
    uint64_t upper = _mm512_cmpge_epu16_mask(own[1], ((const __m512i *)least)[1]);
    own[0] = own[1] = _mm512_setzero_si512();
    return upper << 32 | lower;
}

TARGET_AVX2 static mm_status scan_block_avx2(scan *s, const mm_search_block *block,
                                             uint32_t start) {
    return scan_block(s, block, start, add_row_avx2, passing_avx2);
}

TARGET_AVX512 static mm_status scan_block_avx512(scan *s, const mm_search_block *block,
                                                 uint32_t start) {
    return scan_block(s, block, start, add_row_avx512, passing_avx512);
}
#endif

/* ---- The whole pass. ---- */

static mm_status open_lanes(scan *s, mm_hit *hits, int64_t *counts) {
    const mm_search_options *options = s->options;
    const mm_cleaned *queries = s->queries;
    memset(s->least, 0xFF, sizeof s->least);
    for (size_t lane = 0; lane < queries->count; lane++) {
        const mm_summary *own = queries->summaries + lane;
        size_t peaks = own[1].first_peak - own->first_peak;
        if (!peaks)
            counts[lane] = MM_EMPTY_QUERY;
        else if (options->mode != MM_OPEN && isnan(own->precursor_mz))
            counts[lane] = MM_NO_PRECURSOR;
        s->group.count++;
        if (counts[lane] < 0)
            continue;
        if (mm_open_cleaned(s->group.scorers + lane, options, own, queries->peaks + own->first_peak,
                            peaks, queries->ions[lane]))
            return MM_NO_MEMORY;
        if (!s->gathered)
            s->heaps[lane] =
                mm_open_heap(hits + lane * options->top, (size_t)counts[lane], options->top);
        set_least(s, lane);
    }
    return mm_fill_lane_tables(&s->group, options);
}

mm_status mm_search_lanes(const mm_search_block *blocks, size_t count,
                          const mm_search_options *options, const mm_cleaned *queries,
                          const int32_t *stop, mm_hit *hits, int64_t *counts,
                          mm_gathered *gathered) {
    void *memory = queries->count <= MM_LANES ? calloc(sizeof(scan) + 63, 1) : NULL;
    if (!memory)
        return MM_NO_MEMORY;
    scan *s = on_cache_line(memory);
    s->options = options;
    s->queries = queries;
    s->gathered = gathered;
    s->stop = stop;
    mm_status status = open_lanes(s, hits, counts);
    for (size_t b = 0; b < count && !status; b++) {
        uint32_t start =
            queries->is_join && !b ? (uint32_t)(queries->first_sid - blocks->first_sid) : 0;
        status = FOR_KERNEL(options->kernel, scan_block)(s, blocks + b, start);
    }
    for (size_t lane = 0; lane < s->group.count && !gathered; lane++) {
        mm_close_heap(s->heaps + lane);
        counts[lane] = counts[lane] < 0 ? counts[lane] : (int64_t)s->heaps[lane].count;
    }
    if (status == MM_CROWDED)
        counts[s->crowded_lane] = MM_CROWDED_QUERY;
    mm_close_lanes(&s->group);
    free(memory);
    return status;
}

void mm_read_blocks(const mm_search_block *blocks, size_t count, const int32_t *stop) {
    for (const mm_search_block *first = blocks, *last; first < blocks + count; first = last + 1) {
        for (last = first;
             last + 1 < blocks + count && first->sids && last[1].first_sid == first->first_sid;)
            last++; /* the blocks of an ordered segment share their arrays */
        const mm_summary *end = last->summaries + last->spectra;
        mm_will_need(first->summaries, end + 1);
        uint32_t from = first->summaries->first_peak, to = end->first_peak;
        if (from < to && to <= first->peak_count)
            mm_read_in_order(first->peaks + from, first->peaks + to, stop);
    }
}
