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

/* ---- field_table.c ----
 * keys lists the plain keys to keep, each ended by '\0', and then an empty one. NULL keeps all. */

typedef struct {
    const uint32_t *offsets; /* of each spectrum's record, and of the end */
    const uint8_t *records, *pool;
    size_t records_size, pool_size;
} mm_field_table;

/* records and pool each need room for twice the text, and 8 bytes for each spectrum. */
mm_status mm_pack_fields(const uint8_t *text, const int64_t *offsets, size_t spectra,
                         const char *keys, uint32_t *record_offsets, uint8_t *records,
                         uint8_t *pool, size_t *pool_size);

/* The fields of some of a block's spectra. Those of spectra[i] become offsets[i] to offsets[i + 1]
 * of out. */
mm_status mm_unpack_fields(const mm_field_table *table, const int64_t *spectra, size_t count,
                           const char *keys, uint8_t *out, size_t room, int64_t *offsets);

/* ---- peak_table.c ---- */

/* Cleaned peaks by m/z or by neutral loss. A value v lies in bucket floor((v - origin) *
 * per_dalton), or in the first or last if it is beyond them. A posting is place << 16 | cosine code
 * << 8 | entropy code, where code c stands for a weight below ((c + 1) / 256)^2. */
typedef struct {
    const uint32_t *offsets; /* buckets + 1 */
    const uint32_t *postings;
    double origin, per_dalton;
    uint32_t buckets;
    uint32_t count; /* of postings */
} mm_peak_table;

/* The low 16 bits of each peak's postings. */
mm_status mm_weight_codes(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                          uint16_t *codes);

mm_status mm_build_peak_table(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                              const uint16_t *codes, int by_loss, double origin, double per_dalton,
                              uint32_t buckets, uint32_t *offsets, uint32_t *postings);

#endif
