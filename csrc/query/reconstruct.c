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
 * The tile's part of each list is first collected into one array, so that counting and scattering
 * are single tight loops. Lists are collected in the query's order and are sorted by SID and
 * intensity, so the result needs no further sort. Both loops read that one copy, with SIDs masked
 * to the tile: whatever the index holds, the scatter fills exactly the slots that were counted.
 */
#include "common/dispatch.h"
#include "query.h"

#include <stdlib.h>
#include <string.h>

enum { TILE = 2048, VECTOR = 32, AHEAD = 256 };

typedef struct {
    uint32_t next, end;
} list;

typedef struct {
    _Alignas(64) uint32_t counters[TILE];
    uint16_t *slots;  /* SID within the tile, for each of the tile's postings */
    uint32_t *values; /* mz << 8 | intensity: one scattered store in place of two */
    uint32_t *sorted; /* the values by SID */
    size_t room;      /* of those three */
    list lists[];
} scratch;

typedef uint32_t collect_fn(const uint16_t *sids, const uint8_t *intensities, uint32_t most,
                            uint32_t limit, uint32_t mz, uint16_t *slots, uint32_t *values);
typedef uint32_t compress_fn(uint32_t *counters, uint32_t first_sid, uint32_t first_peak,
                             uint32_t *sids, uint32_t *offsets);

typedef size_t sift_fn(uint32_t *counters, uint32_t least, uint16_t *slots, uint32_t *values,
                       size_t total);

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

/* Copy a list's postings below SID limit to the end of the tile's, and return how many there were.
 * The caller has room for all that are left of the list, up to most, and for a vector more. */
static inline uint32_t collect_scalar(const uint16_t *sids, const uint8_t *intensities,
                                      uint32_t most, uint32_t limit, uint32_t mz,
                                      uint16_t *restrict slots, uint32_t *restrict values) {
    uint32_t count = 0;
    while (count + 8 <= most && sids[count + 7] < limit)
        count += 8;
    while (count < most && sids[count] < limit)
        count++;
    for (uint32_t i = 0; i < count; i++) {
        slots[i] = sids[i] % TILE;
        values[i] = mz | intensities[i];
    }
    return count;
}

#if MM_X86
TARGET_AVX2 static inline uint32_t collect_avx2(const uint16_t *sids, const uint8_t *intensities,
                                                uint32_t most, uint32_t limit, uint32_t mz,
                                                uint16_t *restrict slots,
                                                uint32_t *restrict values) {
    const __m256i last = _mm256_set1_epi16((short)(limit - 1)), tile = _mm256_set1_epi16(TILE - 1);
    const __m256i high = _mm256_set1_epi32((int)mz);
    uint32_t i = 0;
    for (; i + 16 <= most; i += 16) {
        __m256i sid = _mm256_loadu_si256((const __m256i *)(sids + i));
        __builtin_prefetch(sids + i + AHEAD);
        __builtin_prefetch(intensities + i + AHEAD);
        _mm256_storeu_si256((__m256i *)(slots + i), _mm256_and_si256(sid, tile));
        for (uint32_t k = i; k < i + 16; k += 8) {
            __m256i low = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(intensities + k)));
            _mm256_storeu_si256((__m256i *)(values + k), _mm256_or_si256(high, low));
        }
        __m256i inside = _mm256_cmpeq_epi16(_mm256_min_epu16(sid, last), sid);
        uint32_t beyond = ~(uint32_t)_mm256_movemask_epi8(inside);
        if (beyond)
            return i + (uint32_t)__builtin_ctz(beyond) / 2;
    }
    return i +
           collect_scalar(sids + i, intensities + i, most - i, limit, mz, slots + i, values + i);
}

TARGET_AVX512 static inline uint32_t
collect_avx512(const uint16_t *sids, const uint8_t *intensities, uint32_t most, uint32_t limit,
               uint32_t mz, uint16_t *restrict slots, uint32_t *restrict values) {
    const __m512i last = _mm512_set1_epi16((short)(limit - 1)), tile = _mm512_set1_epi16(TILE - 1);
    const __m512i high = _mm512_set1_epi32((int)mz);
    for (uint32_t i = 0;; i += 32) {
        __mmask32 there = _bzhi_u32(~0u, most - i < 32 ? most - i : 32);
        __m512i sid = _mm512_maskz_loadu_epi16(there, sids + i);
        __m256i low = _mm256_maskz_loadu_epi8(there, intensities + i);
        __builtin_prefetch(sids + i + AHEAD);
        __builtin_prefetch(intensities + i + AHEAD);
        _mm512_storeu_si512(slots + i, _mm512_and_si512(sid, tile));
        _mm512_storeu_si512(values + i, high | _mm512_cvtepu8_epi32(_mm256_castsi256_si128(low)));
        _mm512_storeu_si512(values + i + 16,
                            high | _mm512_cvtepu8_epi32(_mm256_extracti128_si256(low, 1)));
        uint32_t beyond = ~(uint32_t)_mm512_mask_cmple_epu16_mask(there, sid, last);
        if (beyond)
            return i + (uint32_t)__builtin_ctz(beyond);
    }
}
#endif

/* Drop the postings of SIDs with too few, and clear their counters. Returns how many are left. */
static inline size_t sift_scalar(uint32_t *counters, uint32_t least, uint16_t *slots,
                                 uint32_t *values, size_t total) {
    for (size_t i = 0; i < TILE; i++)
        counters[i] = counters[i] < least ? 0 : counters[i];
    size_t kept = 0;
    for (size_t i = 0; i < total; i++) {
        uint16_t slot = slots[kept] = slots[i];
        values[kept] = values[i];
        kept += counters[slot] != 0;
    }
    return kept;
}

#if MM_X86
/* Gathers are slow on most processors that lack AVX-512, so the lookups are plain loads. Those of
 * 64 postings come before any of their stores, whose addresses they would have to wait for. */
TARGET_AVX2 static inline size_t sift_avx2(uint32_t *counters, uint32_t least, uint16_t *slots,
                                           uint32_t *values, size_t total) {
    uint8_t is_kept[TILE];
    for (size_t i = 0; i < TILE; i++) {
        is_kept[i] = counters[i] >= least;
        counters[i] = counters[i] >= least ? counters[i] : 0;
    }
    const __m256i nibbles = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    size_t kept = 0, i = 0;
    for (; i + 64 <= total; i += 64) {
        uint64_t marks = 0;
#pragma GCC unroll 8
        for (size_t first = 0; first < 64; first += 8) {
            uint64_t mask = 0;
#pragma GCC unroll 8
            for (size_t k = 8; k--;)
                mask = 2 * mask + is_kept[slots[i + first + k]];
            __asm__("" : "+r"(mask)); /* or the compiler would gather */
            marks |= mask << first;
        }
#pragma GCC unroll 8
        for (size_t at = i; at < i + 64; at += 8, marks >>= 8) {
            __m256i places =
                _mm256_srlv_epi32(_mm256_set1_epi32((int)set_places[marks & 255]), nibbles);
            __m256i slot = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)(slots + at)));
            __m256i value = _mm256_loadu_si256((const __m256i *)(values + at));
            slot = _mm256_permutevar8x32_epi32(slot, places);
            value = _mm256_permutevar8x32_epi32(value, places);
            _mm256_storeu_si256((__m256i *)(values + kept), value);
            _mm_storeu_si128(
                (__m128i *)(slots + kept),
                _mm_packus_epi32(_mm256_castsi256_si128(slot), _mm256_extracti128_si256(slot, 1)));
            kept += (size_t)__builtin_popcountll(marks & 255);
        }
    }
    for (; i < total; i++) {
        uint16_t slot = slots[kept] = slots[i];
        values[kept] = values[i];
        kept += is_kept[slot];
    }
    return kept;
}

/* A bit for each of the tile's SIDs fits in four registers, so the lookup needs no memory. */
TARGET_AVX512 static inline size_t sift_avx512(uint32_t *counters, uint32_t least, uint16_t *slots,
                                               uint32_t *values, size_t total) {
    uint16_t bits[TILE / 16];
    for (size_t i = 0; i < TILE; i += 16) {
        __m512i counts = _mm512_load_si512(counters + i);
        bits[i / 16] = _mm512_cmpge_epu32_mask(counts, _mm512_set1_epi32((int)least));
        _mm512_store_si512(counters + i, _mm512_maskz_mov_epi32(bits[i / 16], counts));
    }
    __m512i table[4];
    memcpy(table, bits, sizeof table);
    size_t kept = 0;
    for (size_t i = 0; i < total; i += 16) {
        __m512i slot = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)(slots + i)));
        __m512i word = _mm512_srli_epi32(slot, 5);
        word = _mm512_mask_blend_epi32(_mm512_test_epi32_mask(slot, _mm512_set1_epi32(TILE / 2)),
                                       _mm512_permutex2var_epi32(table[0], word, table[1]),
                                       _mm512_permutex2var_epi32(table[2], word, table[3]));
        __mmask16 there = (__mmask16)_bzhi_u32(~0u, total - i < 16 ? (unsigned)(total - i) : 16);
        __mmask16 mask =
            _mm512_mask_test_epi32_mask(there, _mm512_rorv_epi32(word, slot), _mm512_set1_epi32(1));
        __m512i value = _mm512_loadu_si512(values + i);
        _mm512_storeu_si512(values + kept, _mm512_mask_compress_epi32(value, mask, value));
        _mm256_storeu_si256((__m256i *)(slots + kept),
                            _mm512_cvtepi32_epi16(_mm512_mask_compress_epi32(slot, mask, slot)));
        kept += (size_t)__builtin_popcount(mask);
    }
    return kept;
}
#endif

static int grow(scratch *work, size_t postings) {
    size_t room = 2 * postings;
    uint16_t *slots = realloc(work->slots, room * sizeof *slots);
    work->slots = slots ? slots : work->slots;
    uint32_t *values = realloc(work->values, room * sizeof *values);
    work->values = values ? values : work->values;
    free(work->sorted);
    work->sorted = malloc(room * sizeof *work->sorted);
    work->room = room;
    return slots && values && work->sorted;
}

INLINE void unpack(const uint32_t *restrict sorted, size_t total, mm_candidates *out) {
    uint8_t *restrict intensity = out->intensity + out->peaks;
    for (size_t i = 0; i < total; i++)
        intensity[i] = (uint8_t)sorted[i];
    if (out->mz_size == 2) {
        uint16_t *restrict mz = (uint16_t *)out->mz + out->peaks;
        for (size_t i = 0; i < total; i++)
            mz[i] = (uint16_t)(sorted[i] >> 8);
    } else {
        uint32_t *restrict mz = (uint32_t *)out->mz + out->peaks;
        for (size_t i = 0; i < total; i++)
            mz[i] = sorted[i] >> 8;
    }
}

/* Set the counters of a tile's removed spectra, and return what they held. */
INLINE size_t set_removed(uint32_t *counters, const uint64_t *removed, uint32_t value) {
    size_t held = 0;
    for (size_t word = 0; removed && word < TILE / 64; word++) {
        for (uint64_t bits = removed[word]; bits; bits &= bits - 1) {
            uint32_t *counter = counters + 64 * word + __builtin_ctzll(bits);
            held += *counter;
            *counter = value;
        }
    }
    return held;
}

/* Sort the collected postings by SID, and append them. The counting and scattering loops leave the
 * memory system idle, so they fetch the lines of the result that the next step will write. */
INLINE mm_status sort_tile(scratch *work, size_t total, uint32_t first_sid, uint32_t spectra,
                           const uint64_t *removed, uint32_t least, sift_fn *sift,
                           compress_fn *compress, mm_candidates *out) {
    uint32_t *restrict counters = work->counters, *restrict sorted = work->sorted;
    uint16_t *restrict slots = work->slots;
    uint32_t *restrict values = work->values;
    uint32_t *sids = out->sids + out->candidates, *offsets = out->offsets + out->candidates;
    size_t i;
    for (i = 0; i + 16 <= total; i += 16) {
        __builtin_prefetch(sids + i % TILE, 1);
        __builtin_prefetch(offsets + i % TILE, 1);
#pragma GCC unroll 16
        for (size_t k = i; k < i + 16; k++)
            counters[slots[k]]++;
    }
    for (; i < total; i++)
        counters[slots[i]]++;
    for (uint32_t slot = spectra; slot < TILE; slot++)
        if (counters[slot])
            return MM_DAMAGED;

    size_t kept = total - set_removed(counters, removed, 0);
    if (least > 1 && !(kept = total = sift(counters, least, slots, values, total)))
        return MM_OK;
    out->candidates += compress(counters, first_sid, out->peaks, sids, offsets);
    set_removed(counters, removed, (uint32_t)kept); /* their postings go behind the rest */

    const char *mz = (const char *)out->mz + (size_t)out->peaks * out->mz_size;
    const uint8_t *intensity = out->intensity + out->peaks;
    for (i = 0; i + 8 <= total; i += 8) {
        __builtin_prefetch(mz + 2 * i, 1);
        __builtin_prefetch(intensity + i, 1);
        uint32_t places[8];
#pragma GCC unroll 8
        for (size_t k = 0; k < 8; k++)
            places[k] = counters[slots[i + k]]++;
        /* Loads wait behind a store whose address is not yet known, so those stores come last. */
        __asm__ volatile("" ::: "memory");
#pragma GCC unroll 8
        for (size_t k = 0; k < 8; k++)
            sorted[places[k]] = values[i + k];
    }
    for (; i < total; i++)
        sorted[counters[slots[i]]++] = values[i];
    unpack(sorted, kept, out);
    out->peaks += (uint32_t)kept;
    memset(counters, 0, sizeof work->counters);
    return MM_OK;
}

INLINE mm_status reconstruct_block(const mm_block *block, const mm_query *query,
                                   collect_fn *collect, sift_fn *sift, compress_fn *compress,
                                   scratch *work, mm_candidates *out) {
    size_t left = 0;
    for (size_t p = 0; p < query->peaks; p++) {
        const uint32_t *range = block->offsets + (size_t)query->buckets[p] * block->stride;
        work->lists[p] = (list){range[0], range[1]};
        left += range[1] - range[0];
    }
    for (uint32_t first = 0; first < block->spectra && left; first += TILE) {
        uint32_t size = block->spectra - first < TILE ? block->spectra - first : TILE;
        size_t total = 0;
        for (size_t p = 0; p < query->peaks; p++) {
            list *l = work->lists + p;
            uint32_t most = l->end - l->next;
            if (total + most + VECTOR > work->room && !grow(work, total + most + VECTOR))
                return MM_NO_MEMORY;
            uint32_t count =
                collect(block->sids + l->next, block->intensities + l->next, most, first + size,
                        query->mz[p] << 8, work->slots + total, work->values + total);
            l->next += count;
            total += count;
        }
        uint32_t first_sid = (uint32_t)(block->first_sid - out->sid_base) + first;
        const uint64_t *removed = block->removed ? block->removed + first / 64 : NULL;
        if (total && sort_tile(work, total, first_sid, size, removed, query->min_matches, sift,
                               compress, out))
            return MM_DAMAGED;
        left -= total;
    }
    return left ? MM_DAMAGED : MM_OK;
}

static mm_status block_scalar(const mm_block *b, const mm_query *q, scratch *w, mm_candidates *o) {
    return reconstruct_block(b, q, collect_scalar, sift_scalar, compress_scalar, w, o);
}

#if MM_X86
TARGET_AVX2 static mm_status block_avx2(const mm_block *b, const mm_query *q, scratch *w,
                                        mm_candidates *o) {
    return reconstruct_block(b, q, collect_avx2, sift_avx2, compress_avx2, w, o);
}

TARGET_AVX512 static mm_status block_avx512(const mm_block *b, const mm_query *q, scratch *w,
                                            mm_candidates *o) {
    return reconstruct_block(b, q, collect_avx512, sift_avx512, compress_avx512, w, o);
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
    void *memory = malloc(sizeof(scratch) + query->peaks * sizeof(list) + 63);
    if (!memory)
        return MM_NO_MEMORY;
    scratch *work = on_cache_line(memory);
    memset(work, 0, sizeof *work);
    mm_status status = MM_OK;
    for (size_t b = 0; b < count && status == MM_OK; b++)
        status = FOR_KERNEL(kernel, block)(blocks + b, query, work, out);
    free(work->slots);
    free(work->values);
    free(work->sorted);
    free(memory);
    return status;
}
