/* Reconstructing candidates from the bucket table. */
#ifndef MM_QUERY_H
#define MM_QUERY_H

#include "common/common.h"

/* ---- reconstruct.c ---- */

/* One block of a mapped bucket table. Its postings in bucket b run from offsets[b * stride] to
 * offsets[b * stride + 1]. */
typedef struct {
    const uint32_t *offsets;
    const uint16_t *sids;
    const uint8_t *intensities;
    const uint64_t *removed; /* a bit for each of MM_BLOCK_SPECTRA, or NULL if none is */
    uint64_t postings;       /* the length of sids and of intensities */
    uint64_t first_sid;
    uint32_t stride;
    uint32_t spectra;
} mm_block;

/* The query's peaks that lie in a bucket. */
typedef struct {
    const uint32_t *buckets;
    const uint32_t *mz;
    size_t peaks;
    uint32_t min_matches; /* of a candidate */
} mm_query;

/* sids and offsets need MM_SLACK entries more than min(postings, spectra), for vector stores. */
enum { MM_SLACK = 16 };

typedef struct {
    uint32_t *sids;    /* less sid_base */
    uint32_t *offsets; /* where each candidate's peaks start */
    void *mz;          /* of mz_size bytes each: 2 or 4 */
    uint8_t *intensity;
    uint64_t sid_base;
    uint32_t mz_size;
    uint32_t candidates; /* in: where to write the first candidate; out: one past the last */
    uint32_t peaks;      /* the same for peaks */
} mm_candidates;

/* totals[i] becomes the number of postings that the query reads in the blocks before block i. */
mm_status mm_count_postings(const mm_block *blocks, size_t count, const mm_query *query,
                            uint64_t *totals);

/* Append the candidates of blocks that mm_count_postings has accepted for this query. */
mm_status mm_reconstruct(const mm_block *blocks, size_t count, const mm_query *query,
                         mm_kernel kernel, mm_candidates *out);

/* ---- candidate_text.c ---- */

/* Candidate i has the peaks offsets[i] to offsets[i + 1], and at least one. offsets[0] is 0. */
typedef struct {
    const void *sids; /* of sid_size bytes each: 4 or 8 */
    const uint32_t *offsets;
    const void *mz; /* of mz_size bytes each: 2 or 4 */
    const uint8_t *intensity;
    size_t count, peaks;
    uint32_t sid_size, mz_size;
} mm_reconstructed;

/* The two writers return the length of their text. They may change so many bytes after it. */
enum { MM_TEXT_SLACK = 64 };

/* ,{"SID":[[mz,intensity],...]} for each candidate. */
size_t mm_candidates_as_json(const mm_reconstructed *found, uint8_t *out);

/* A line of query, SID, m/z and intensity for each peak. */
size_t mm_candidates_as_rows(const mm_reconstructed *found, uint64_t query, uint8_t delimiter,
                             uint8_t *out);

#endif
