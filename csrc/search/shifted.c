/* The bounds of shifted pairs that no table leads to, for one query.
 *
 * A library peak pairs with a query peak under a shift of z times the precursors' difference if
 *
 *   z × precursor - m/z
 *
 * is the same for both. Every peak of the block must be looked at, and nearly all pair with none.
 * The vector kernels rule those out by Bloom filters of the query's values, which fit in registers.
 */
#include "searching.h"

enum { FILTERS = 4, FILTER_WORDS = 32, FETCH_AHEAD = 512, MOST_WAITING = 32 };
static const uint32_t SPREADS[FILTERS] = {0x9E3779B1u, 0x85EBCA77u, 0xC2B2AE3Du, 0x27D4EB2Fu};

/* Floats place a value below MOST_CELLS to within MARGIN of a cell. */
static const double MOST_CELLS = 1 << 18, MARGIN = 0.1;

typedef struct {
    const scorer *query;
    const mm_search_block *block;
    double multiple, cells_per_dalton;
    uint16_t *sums;
} shift_job;

INLINE void add_pair(const shift_job *job, uint32_t place, const mm_peak *peak) {
    const scorer *s = job->query;
    const mm_summary *summary = job->block->summaries + place;
    double moved = peak->mz + (s->precursor_mz - summary->precursor_mz) * job->multiple;
    uint32_t code = code_near(s, moved);
    if (!code)
        return;
    uint32_t own = weight_code(weight_for(s->options->score, summary, peak->weight));
    uint32_t sum = job->sums[place] + s->options->bounds[code << 8 | own];
    job->sums[place] = sum < UINT16_MAX ? (uint16_t)sum : UINT16_MAX;
}

/* Some peaks of the spectrum at a place, from the peak `first`. */
typedef struct {
    uint32_t place, first, marks;
} marked;

static void add_marked(const shift_job *job, const marked *some, size_t count) {
    for (const marked *one = some; one < some + count; one++)
        for (uint32_t marks = one->marks; marks; marks &= marks - 1)
            add_pair(job, one->place, job->block->peaks + one->first + __builtin_ctz(marks));
}

/* The marks of the peaks that pass, among the first `count`. `base` is z × precursor in cells. */
typedef uint32_t filter_peaks(const uint32_t *filters, const mm_peak *peaks, uint32_t count,
                              float base, float cells_per_dalton);

/* A filter has 2^bits bits. `width` peaks are tested at once. */
INLINE mm_status add_pairs(const shift_job *job, filter_peaks *passing, uint32_t width,
                           unsigned bits) {
    const scorer *s = job->query;
    const mm_search_block *block = job->block;
    uint32_t filters[FILTERS * FILTER_WORDS] = {0};
    marked waiting[MOST_WAITING]; /* a branch on the marks would often be mispredicted */
    size_t held = 0;
    int has_filters = passing != NULL;
    for (const query_peak *q = s->peaks; q < s->peaks + s->count && has_filters; q++) {
        double value = (job->multiple * s->precursor_mz - q->mz) * job->cells_per_dalton;
        double reach = q->tolerance * job->cells_per_dalton + MARGIN;
        has_filters = fabs(value) + reach < MOST_CELLS;
        for (long cell = lrint(value - reach); has_filters && cell <= lrint(value + reach);
             cell++) {
            for (size_t f = 0; f < FILTERS; f++) {
                uint32_t bit = (uint32_t)cell * SPREADS[f] >> (32 - bits);
                filters[f * FILTER_WORDS + bit / 32] |= 1u << bit % 32;
            }
        }
    }
    for (uint32_t place = 0; place < block->spectra; place++) {
        const mm_summary *summary = block->summaries + place;
        uint32_t first = summary->first_peak, stop = summary[1].first_peak;
        if (first > stop || stop > block->peak_count)
            return MM_DAMAGED;
        double base = job->multiple * summary->precursor_mz * job->cells_per_dalton;
        if (isnan(base))
            continue;
        if (!has_filters || fabs(base) >= MOST_CELLS) {
            for (uint32_t at = first; at < stop; at++)
                add_pair(job, place, block->peaks + at);
            continue;
        }
        for (uint32_t at = first; at < stop; at += width) {
            const mm_peak *peaks = block->peaks + at;
            for (uint32_t line = 0; line < width; line += 8)
                __builtin_prefetch((const void *)((uintptr_t)(peaks + line) + 8 * FETCH_AHEAD));
            uint32_t marks = passing(filters, peaks, stop - at < width ? stop - at : width,
                                     (float)base, (float)job->cells_per_dalton);
            waiting[held] = (marked){place, at, marks};
            if ((held += marks != 0) == MOST_WAITING) {
                add_marked(job, waiting, held);
                held = 0;
            }
        }
    }
    add_marked(job, waiting, held);
    return MM_OK;
}

static mm_status add_pairs_scalar(const shift_job *job) {
    return add_pairs(job, NULL, 1, 0);
}

#if MM_X86
TARGET_AVX2 INLINE uint32_t passing_avx2(const uint32_t *filters, const mm_peak *peaks,
                                         uint32_t count, float base, float cells_per_dalton) {
    const __m256i counts = _mm256_set1_epi32((int)count);
    const __m256i lower = _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3);
    const __m256i upper = _mm256_setr_epi32(4, 4, 5, 5, 6, 6, 7, 7);
    __m256 mz = _mm256_shuffle_ps(
        _mm256_maskload_ps(&peaks->mz, _mm256_cmpgt_epi32(counts, lower)),
        _mm256_maskload_ps(&peaks->mz + 8, _mm256_cmpgt_epi32(counts, upper)), 0x88);
    __m256i cells = _mm256_cvtps_epi32(
        _mm256_sub_ps(_mm256_set1_ps(base), _mm256_mul_ps(mz, _mm256_set1_ps(cells_per_dalton))));
    __m256i passes = _mm256_set1_epi32(1);
    for (size_t f = 0; f < FILTERS; f++) {
        __m256i hash = _mm256_mullo_epi32(cells, _mm256_set1_epi32((int)SPREADS[f]));
        __m256i words = _mm256_permutevar8x32_epi32(
            _mm256_loadu_si256((const __m256i *)(filters + f * FILTER_WORDS)),
            _mm256_srli_epi32(hash, 29));
        __m256i bits = _mm256_and_si256(_mm256_srli_epi32(hash, 24), _mm256_set1_epi32(31));
        passes = _mm256_and_si256(passes, _mm256_srlv_epi32(words, bits));
    }
    passes = _mm256_permute4x64_epi64(_mm256_slli_epi32(passes, 31), 0xD8);
    return _bzhi_u32((uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(passes)), count);
}

TARGET_AVX512 INLINE uint32_t passing_avx512(const uint32_t *filters, const mm_peak *peaks,
                                             uint32_t count, float base, float cells_per_dalton) {
    const __m512i even =
        _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    uint32_t floats = _bzhi_u32(~0u, 2 * count);
    __m512 mz = _mm512_permutex2var_ps(_mm512_maskz_loadu_ps((__mmask16)floats, &peaks->mz), even,
                                       _mm512_maskz_loadu_ps(floats >> 16, &peaks->mz + 16));
    __m512i cells = _mm512_cvtps_epi32(
        _mm512_sub_ps(_mm512_set1_ps(base), _mm512_mul_ps(mz, _mm512_set1_ps(cells_per_dalton))));
    __m512i passes = _mm512_set1_epi32(1);
    for (size_t f = 0; f < FILTERS - 1; f++) { /* these filters are larger, so three will do */
        const uint32_t *own = filters + f * FILTER_WORDS;
        __m512i hash = _mm512_mullo_epi32(cells, _mm512_set1_epi32((int)SPREADS[f]));
        __m512i words = _mm512_permutex2var_epi32(
            _mm512_loadu_si512(own), _mm512_srli_epi32(hash, 27), _mm512_loadu_si512(own + 16));
        passes = _mm512_and_si512(passes, _mm512_rorv_epi32(words, _mm512_srli_epi32(hash, 22)));
    }
    return _bzhi_u32(_mm512_test_epi32_mask(passes, passes), count);
}

TARGET_AVX2 static mm_status add_pairs_avx2(const shift_job *job) {
    return add_pairs(job, passing_avx2, 8, 8);
}

TARGET_AVX512 static mm_status add_pairs_avx512(const shift_job *job) {
    return add_pairs(job, passing_avx512, 16, 10);
}
#endif

mm_status mm_add_shifted_bounds(const scorer *s, const mm_search_block *block, int multiple,
                                uint16_t *sums) {
    double cell = fmax(2 * s->peaks[s->count - 1].tolerance, 0.02);
    const shift_job job = {s, block, multiple, 1 / cell, sums};
    return FOR_KERNEL(s->options->kernel, add_pairs)(&job);
}
