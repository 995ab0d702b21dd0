/* Reconstruction: turn the buckets of a query's peaks into one list of peaks for each SID.
 *
 * This is a transposition, done by a counting sort on a tile of SIDs at a time so that the
 * counters stay in the L1 cache:
 *
 *   peak 0: SIDs 1 3     count     SID      0 1 2 3
 *   peak 1: SIDs 0 1 1             counter  1 3 0 1
 *                        compress  counter  0 1 4 4     sids 0 1 3, offsets 0 1 4
 *                        scatter   each posting goes to its SID's counter, which then moves on
 *
 * Lists are visited in the query's order and are sorted by SID and intensity, so the result needs
 * no sort. Both passes read the same postings and mask SIDs to the tile: whatever the index holds,
 * the scatter fills exactly the slots that were counted.
 */
#include "mmindex.h"
#include "simd.h"

#include <stdlib.h>
#include <string.h>

enum { TILE = 2048, STAGE = 32768 };

typedef struct {
    uint32_t start, stop; /* the part in the current tile */
    uint32_t end;
} list;

typedef struct {
    _Alignas(64) uint32_t counters[TILE];
    uint32_t stage[STAGE]; /* mz << 8 | intensity: one scattered store in place of two */
    list lists[];
} scratch;

typedef uint32_t compress_fn(uint32_t *counters, uint32_t first_sid, uint32_t first_peak,
                             uint32_t *sids, uint32_t *offsets);

/* Turn counts into starts within the tile, and list the SIDs that have any. */
static uint32_t compress_scalar(uint32_t *counters, uint32_t first_sid, uint32_t first_peak,
                                uint32_t *sids, uint32_t *offsets) {
    uint32_t found = 0, total = 0;
    for (uint32_t i = 0; i < TILE; i++) {
        uint32_t count = counters[i];
        counters[i] = total;
        sids[found] = first_sid + i;
        offsets[found] = first_peak + total;
        found += count != 0;
        total += count;
    }
    return found;
}

#if MM_X86
/* For each 8-bit mask, the places of its set bits, four bits to a place. */
#define PLACE(m, bit) ((uint32_t)((m) >> (bit) & 1) * (bit) << 4 * BITS((m) & ((1 << (bit)) - 1)))
#define BITS(m) __builtin_popcount(m)
#define PLACES(m)                                                                                  \
    (PLACE(m, 1) | PLACE(m, 2) | PLACE(m, 3) | PLACE(m, 4) | PLACE(m, 5) | PLACE(m, 6) |           \
     PLACE(m, 7))
#define PLACES4(m) PLACES(m), PLACES(m + 1), PLACES(m + 2), PLACES(m + 3)
#define PLACES16(m) PLACES4(m), PLACES4(m + 4), PLACES4(m + 8), PLACES4(m + 12)
#define PLACES64(m) PLACES16(m), PLACES16(m + 16), PLACES16(m + 32), PLACES16(m + 48)
static const uint32_t set_places[256] = {PLACES64(0), PLACES64(64), PLACES64(128), PLACES64(192)};

TARGET_AVX2 static uint32_t compress_avx2(uint32_t *counters, uint32_t first_sid,
                                          uint32_t first_peak, uint32_t *sids, uint32_t *offsets) {
    const __m256i zero = _mm256_setzero_si256(), seven = _mm256_set1_epi32(7);
    const __m256i nibbles = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    const __m256i base = _mm256_set1_epi32((int)first_peak);
    __m256i total = zero, sid = _mm256_set1_epi32((int)first_sid);
    uint32_t found = 0;
    for (uint32_t i = 0; i < TILE; i += 8) {
        __m256i counts = _mm256_load_si256((const __m256i *)(counters + i));
        __m256i sums = _mm256_add_epi32(counts, _mm256_slli_si256(counts, 4));
        sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
        __m256i halves = _mm256_shuffle_epi32(sums, 0xFF);
        sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256(halves, halves, 0x08));
        __m256i starts = _mm256_add_epi32(total, _mm256_sub_epi32(sums, counts));
        total = _mm256_add_epi32(total, _mm256_permutevar8x32_epi32(sums, seven));
        _mm256_store_si256((__m256i *)(counters + i), starts);

        __m256 empty = _mm256_castsi256_ps(_mm256_cmpeq_epi32(counts, zero));
        unsigned mask = (unsigned)_mm256_movemask_ps(empty) ^ 255;
        __m256i places = _mm256_srlv_epi32(_mm256_set1_epi32((int)set_places[mask]), nibbles);
        places = _mm256_and_si256(places, seven);
        _mm256_storeu_si256((__m256i *)(sids + found), _mm256_add_epi32(sid, places));
        _mm256_storeu_si256((__m256i *)(offsets + found),
                            _mm256_add_epi32(base, _mm256_permutevar8x32_epi32(starts, places)));
        found += (uint32_t)__builtin_popcount(mask);
        sid = _mm256_add_epi32(sid, _mm256_set1_epi32(8));
    }
    return found;
}

TARGET_AVX512 static uint32_t compress_avx512(uint32_t *counters, uint32_t first_sid,
                                              uint32_t first_peak, uint32_t *sids,
                                              uint32_t *offsets) {
    const __m512i zero = _mm512_setzero_si512(), last = _mm512_set1_epi32(15);
    const __m512i base = _mm512_set1_epi32((int)first_peak);
    __m512i total = zero;
    __m512i sid = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    sid = _mm512_add_epi32(sid, _mm512_set1_epi32((int)first_sid));
    uint32_t found = 0;
    for (uint32_t i = 0; i < TILE; i += 16) {
        __m512i counts = _mm512_load_si512(counters + i);
        __m512i sums = _mm512_add_epi32(counts, _mm512_alignr_epi32(counts, zero, 15));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 14));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 12));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 8));
        __m512i starts = _mm512_add_epi32(total, _mm512_sub_epi32(sums, counts));
        total = _mm512_add_epi32(total, _mm512_permutexvar_epi32(last, sums));
        _mm512_store_si512(counters + i, starts);

        /* Compressing into a register, then storing: the fused form is microcoded on Zen 4. */
        __mmask16 mask = _mm512_test_epi32_mask(counts, counts);
        __m512i peaks = _mm512_add_epi32(base, starts);
        _mm512_storeu_si512(sids + found, _mm512_mask_compress_epi32(sid, mask, sid));
        _mm512_storeu_si512(offsets + found, _mm512_mask_compress_epi32(peaks, mask, peaks));
        found += (uint32_t)__builtin_popcount(mask);
        sid = _mm512_add_epi32(sid, _mm512_set1_epi32(16));
    }
    return found;
}
#endif

/* Count the postings below SID limit in each list, and return how many there are. */
INLINE uint32_t count_tile(const mm_block *block, list *lists, size_t peaks, uint32_t limit,
                           uint32_t *restrict counters) {
    const uint16_t *sids = block->sids;
    uint32_t total = 0;
    for (list *l = lists; l < lists + peaks; l++) {
        size_t i = l->start = l->stop, end = l->end;
        for (; i + 4 <= end && sids[i + 3] < limit; i += 4)
            for (size_t k = 0; k < 4; k++)
                counters[sids[i + k] % TILE]++;
        /* At most three are left. Adding 0 for the others spares a mispredicted branch. */
        size_t stop = i;
        if (i + 3 <= end) {
            uint32_t inside = 1;
            for (size_t k = 0; k < 3; k++) {
                inside &= sids[i + k] < limit;
                counters[sids[i + k] % TILE] += inside;
                stop += inside;
            }
        } else {
            for (; stop < end && sids[stop] < limit; stop++)
                counters[sids[stop] % TILE]++;
        }
        l->stop = (uint32_t)stop;
        total += l->stop - l->start;
        /* The next tile's postings: there are more streams than the hardware follows. */
        for (size_t ahead = 0; ahead < 4; ahead++)
            __builtin_prefetch((const char *)(sids + stop) + 64 * (ahead + 1));
        __builtin_prefetch(block->intensities + stop + 64);
        __builtin_prefetch(block->intensities + stop + 128);
    }
    return total;
}

INLINE void scatter_staged(const mm_block *block, const mm_query *query, scratch *work,
                           uint32_t total, mm_candidates *out) {
    const uint16_t *sids = block->sids;
    const uint8_t *intensities = block->intensities;
    uint32_t *restrict counters = work->counters, *restrict stage = work->stage;
    for (size_t p = 0; p < query->peaks; p++) {
        uint32_t mz = query->mz[p] << 8;
        size_t stop = work->lists[p].stop;
#pragma GCC unroll 4
        for (size_t i = work->lists[p].start; i < stop; i++)
            stage[counters[sids[i] % TILE]++] = mz | intensities[i];
    }
    uint8_t *restrict intensity = out->intensity + out->peaks;
    for (size_t i = 0; i < total; i++)
        intensity[i] = (uint8_t)stage[i];
    if (out->mz_size == 2) {
        uint16_t *restrict mz = (uint16_t *)out->mz + out->peaks;
        for (size_t i = 0; i < total; i++)
            mz[i] = (uint16_t)(stage[i] >> 8);
    } else {
        uint32_t *restrict mz = (uint32_t *)out->mz + out->peaks;
        for (size_t i = 0; i < total; i++)
            mz[i] = stage[i] >> 8;
    }
}

/* For a tile with more peaks than the stage holds. */
static void scatter_direct(const mm_block *block, const mm_query *query, scratch *work,
                           mm_candidates *out) {
    for (size_t p = 0; p < query->peaks; p++) {
        for (size_t i = work->lists[p].start; i < work->lists[p].stop; i++) {
            size_t slot = (size_t)out->peaks + work->counters[block->sids[i] % TILE]++;
            out->intensity[slot] = block->intensities[i];
            if (out->mz_size == 2)
                ((uint16_t *)out->mz)[slot] = (uint16_t)query->mz[p];
            else
                ((uint32_t *)out->mz)[slot] = query->mz[p];
        }
    }
}

INLINE mm_status reconstruct_block(const mm_block *block, const mm_query *query,
                                   compress_fn *compress, scratch *work, mm_candidates *out) {
    uint32_t left = 0;
    for (size_t p = 0; p < query->peaks; p++) {
        const uint32_t *range = block->offsets + (size_t)query->buckets[p] * block->stride;
        work->lists[p] = (list){range[0], range[0], range[1]};
        left += range[1] - range[0];
    }
    for (uint32_t first = 0; first < block->spectra && left; first += TILE) {
        uint32_t size = block->spectra - first < TILE ? block->spectra - first : TILE;
        uint32_t total = count_tile(block, work->lists, query->peaks, first + size, work->counters);
        if (!total)
            continue;
        for (uint32_t i = size; i < TILE; i++)
            if (work->counters[i])
                return MM_DAMAGED;
        uint32_t first_sid = (uint32_t)(block->first_sid - out->sid_base) + first;
        out->candidates += compress(work->counters, first_sid, out->peaks,
                                    out->sids + out->candidates, out->offsets + out->candidates);
        if (total <= STAGE)
            scatter_staged(block, query, work, total, out);
        else
            scatter_direct(block, query, work, out);
        memset(work->counters, 0, sizeof work->counters);
        out->peaks += total;
        left -= total;
    }
    return left ? MM_DAMAGED : MM_OK;
}

typedef mm_status block_fn(const mm_block *, const mm_query *, scratch *, mm_candidates *);

static mm_status block_scalar(const mm_block *b, const mm_query *q, scratch *w, mm_candidates *o) {
    return reconstruct_block(b, q, compress_scalar, w, o);
}

#if MM_X86
TARGET_AVX2 static mm_status block_avx2(const mm_block *b, const mm_query *q, scratch *w,
                                        mm_candidates *o) {
    return reconstruct_block(b, q, compress_avx2, w, o);
}

TARGET_AVX512 static mm_status block_avx512(const mm_block *b, const mm_query *q, scratch *w,
                                            mm_candidates *o) {
    return reconstruct_block(b, q, compress_avx512, w, o);
}
#endif

mm_status mm_count_postings(const mm_block *blocks, size_t count, const mm_query *query,
                            uint64_t *totals) {
    totals[0] = 0;
    for (size_t b = 0; b < count; b++) {
        uint64_t total = totals[b];
        for (size_t p = 0; p < query->peaks; p++) {
            const uint32_t *range =
                blocks[b].offsets + (size_t)query->buckets[p] * blocks[b].stride;
            if (range[0] > range[1] || range[1] > blocks[b].postings)
                return MM_DAMAGED;
            total += range[1] - range[0];
        }
        totals[b + 1] = total;
    }
    return MM_OK;
}

mm_status mm_reconstruct(const mm_block *blocks, size_t count, const mm_query *query,
                         mm_kernel kernel, mm_candidates *out) {
    block_fn *run = block_scalar;
#if MM_X86
    run = kernel == MM_AVX512 ? block_avx512 : kernel == MM_AVX2 ? block_avx2 : run;
#endif
    (void)kernel;
    scratch *work = aligned_alloc(64, (sizeof *work + query->peaks * sizeof(list) + 63) / 64 * 64);
    if (!work)
        return MM_NO_MEMORY;
    memset(work->counters, 0, sizeof work->counters);
    mm_status status = MM_OK;
    for (size_t b = 0; b < count && status == MM_OK; b++)
        status = run(blocks + b, query, work, out);
    free(work);
    return status;
}
