/* The mmindex kernels.
 *
 * No function keeps state, prints, or allocates anything that outlives the call. Arrays that come
 * from an index file are untrusted: a kernel checks what it reads from them and answers MM_DAMAGED.
 * cffi reads this file without its '#' lines, so constants are enumerators and not macros.
 */
#ifndef MMINDEX_H
#define MMINDEX_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
    MM_OK = 0,
    MM_DAMAGED = 1,   /* the index contradicts itself */
    MM_NO_MEMORY = 2, /* scratch space could not be had */
    MM_FULL = 3       /* an output array is too small: call again with a larger one */
} mm_status;

enum { MM_BLOCK_SPECTRA = 65536, MM_MAX_QUANTISED_MZ = 16777215 };

/* ---- cpu.c ---- */

typedef enum { MM_SCALAR = 0, MM_AVX2 = 1, MM_AVX512 = 2 } mm_kernel;

/* The widest kernel that this processor runs. It runs all narrower ones too. */
mm_kernel mm_best_kernel(void);

/* ---- peaks.c ----
 * The peaks of spectrum i are offsets[i] to offsets[i + 1]. A word is mz << 8 | intensity. */

mm_status mm_quantise(const int64_t *offsets, size_t spectra, const float *mz,
                      const float *intensity, uint32_t *words);

/* Stable sort of each spectrum's peaks by m/z, in place. */
mm_status mm_sort_peaks(const int64_t *offsets, size_t spectra, float *mz, float *intensity);

/* Copy run i, which starts at item starts[i] of source, to items offsets[i] to offsets[i + 1] of
 * target. The two may be one array if no run moves towards its end. */
mm_status mm_gather_runs(const void *source, const int64_t *starts, const int64_t *offsets,
                         size_t runs, size_t item_size, void *target);

/* ---- bucket_table.c ---- */

/* Sort one block's peaks by bucket, SID and intensity. bucket_offsets takes buckets + 1 entries;
 * peaks past the last bucket are left out. A posting is sid << 8 | intensity. */
mm_status mm_bucket_block(const int64_t *offsets, size_t spectra, const uint32_t *words,
                          uint32_t width, uint32_t buckets, uint32_t *bucket_offsets,
                          uint32_t *postings);

/* Interleave buckets first to last - 1 of several blocks: by bucket, then by block. */
mm_status mm_merge_blocks(uint32_t *const *bucket_offsets, uint32_t *const *postings, size_t blocks,
                          uint32_t first, uint32_t last, uint16_t *sids, uint8_t *intensities);

/* ---- reconstruct.c ---- */

/* One block of a mapped bucket table. Its postings in bucket b run from offsets[b * stride] to
 * offsets[b * stride + 1]. */
typedef struct {
    const uint32_t *offsets;
    const uint16_t *sids;
    const uint8_t *intensities;
    uint64_t postings; /* the length of sids and of intensities */
    uint64_t first_sid;
    uint32_t stride;
    uint32_t spectra;
} mm_block;

/* The query's peaks that lie in a bucket. */
typedef struct {
    const uint32_t *buckets;
    const uint32_t *mz;
    size_t peaks;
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

/* ---- text.c ----
 * Text is UTF-8 with '\n' line ends. A spectrum's fields are written as "key\0value\0" pairs. */

enum { MM_MAX_MZ = 1000000 };

typedef enum {
    MM_SOUND = 0,
    MM_BAD_PEAK,
    MM_NOT_FINITE,
    MM_NEGATIVE_MZ,
    MM_NEGATIVE_INTENSITY,
    MM_HUGE_MZ,
    MM_TOO_FEW_PEAKS,
    MM_TOO_MANY_PEAKS,
    MM_NO_BEGIN,
    MM_NO_END,
    MM_CUT_SHORT
} mm_fault;

typedef struct {
    int64_t peak_end;
    int64_t text_end;
    uint32_t fault;
    uint32_t line; /* from 0: of the fault, or of the record's start if it is sound */
} mm_record;

typedef struct {
    mm_record *records;
    float *mz;
    float *intensity;
    uint8_t *text;
    size_t record_room, peak_room, text_room;
    size_t record_count, peak_count, text_count;
    uint32_t lines;
    uint32_t stray_lines; /* lines that belong to no record */
    uint32_t first_stray_line;
} mm_parsed;

/* The first fault among some peaks. */
mm_fault mm_check_peaks(const double *mz, const double *intensity, size_t count);

/* defaults are fields that a block takes unless it has its own. */
mm_status mm_parse_mgf(const uint8_t *text, size_t length, const uint8_t *defaults,
                       size_t defaults_length, mm_parsed *out);

/* at_end says that the file ends with this text, so that a short last record was cut off. */
mm_status mm_parse_msp(const uint8_t *text, size_t length, int at_end, mm_parsed *out);

/* Lines of one peak each, as a single record. */
mm_status mm_parse_peaks(const uint8_t *text, size_t length, mm_parsed *out);

/* ---- decimal.c ---- */

enum { MM_DECIMAL_BYTES = 20 };

/* Write each peak as its two values, or as one if second is NULL, in the fewest digits that read
 * back the same. out needs MM_DECIMAL_BYTES for each value. ends[i] is where spectrum i ends. */
mm_status mm_format_peaks(const int64_t *offsets, size_t spectra, const float *first,
                          const float *second, uint8_t between, uint8_t after, uint8_t *out,
                          int64_t *ends);

/* ---- numpress.c ---- */

typedef enum { MM_NUMPRESS_LINEAR, MM_NUMPRESS_INTEGER, MM_NUMPRESS_LOGGED } mm_numpress;

/* Decode an MS-Numpress array. count is the room in out, and becomes the number of values. */
mm_status mm_decode_numpress(mm_numpress method, const uint8_t *data, size_t length, double *out,
                             size_t *count);

/* ---- fields.c ---- */

/* Pull columns out of the fields of many spectra. keys holds key_count keys, each ended by '\0', in
 * lower case and without spaces, '_' or '-'. Column k gets room bytes from out + k * room, and
 * holds for each spectrum the first value of that key and a '\0'. lengths[k] becomes the bytes
 * used, or 0 if no spectrum has a value. room must be the length of text plus spectra. */
mm_status mm_field_columns(const uint8_t *text, const int64_t *offsets, size_t spectra,
                           const uint8_t *keys, size_t key_count, uint8_t *out, size_t room,
                           int64_t *lengths);

#endif
