/* Building the tables of an index. */
#ifndef MM_INDEX_H
#define MM_INDEX_H

#include "common/common.h"

/* ---- bucket_table.c ---- */

/* Sort one block's peaks by bucket, SID and intensity. bucket_offsets takes buckets + 1 entries;
 * peaks past the last bucket are left out. A posting is sid << 8 | intensity. */
mm_status mm_bucket_block(const int64_t *offsets, size_t spectra, const uint32_t *words,
                          uint32_t width, uint32_t buckets, uint32_t *bucket_offsets,
                          uint32_t *postings);

/* Interleave buckets first to last - 1 of several blocks: by bucket, then by block. */
mm_status mm_merge_blocks(uint32_t *const *bucket_offsets, uint32_t *const *postings, size_t blocks,
                          uint32_t first, uint32_t last, uint16_t *sids, uint8_t *intensities);

/* ---- peak_table.c ---- */

/* Cleaned peaks by m/z or by neutral loss. A value v lies in bucket floor(v * per_dalton), or in
 * the first or last if it is beyond them. A posting is sid << 16 | cosine code << 8 | entropy code,
 * where code c stands for a weight below ((c + 1) / 256)^2. */
typedef struct {
    const uint32_t *offsets; /* buckets + 1 */
    const uint32_t *postings;
    double per_dalton;
    uint32_t buckets;
    uint32_t count; /* of postings */
} mm_peak_table;

/* The low 16 bits of each peak's postings. */
mm_status mm_weight_codes(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                          uint16_t *codes);

mm_status mm_build_peak_table(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                              const uint16_t *codes, int by_loss, double per_dalton,
                              uint32_t buckets, uint32_t *offsets, uint32_t *postings);

#endif
