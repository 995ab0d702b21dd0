/* What all kernels share.
 *
 * No kernel keeps state, prints, or allocates anything that outlives the call. Arrays that come
 * from an index file are untrusted: a kernel checks what it reads from them and answers MM_DAMAGED.
 * cffi reads each folder's header without its '#' lines, so constants are enumerators, not macros.
 *
 * Where a function takes `size_t *count`, the caller sets it to the number of items that the output
 * has room for, and the function sets it to the number that it found.
 */
#ifndef MM_COMMON_H
#define MM_COMMON_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
    MM_OK = 0,
    MM_DAMAGED = 1,   /* the index contradicts itself */
    MM_NO_MEMORY = 2, /* scratch space could not be had */
    MM_FULL = 3,      /* an output array is too small: call again with a larger one */
    MM_CANCELLED = 4, /* another thread set the call's stop flag; the output means nothing */
    MM_CROWDED = 5,   /* two spectra have more than MM_MOST_PAIRS pairs of peaks in tolerance */
    MM_UNUSUAL = 6    /* the input is for the general reader, and not for this fast one */
} mm_status;

enum { MM_BLOCK_SPECTRA = 65536, MM_MAX_MZ = 1000000, MM_MAX_QUANTISED_MZ = 16777215 };

/* ---- cpu.c ---- */

typedef enum { MM_SCALAR = 0, MM_AVX2 = 1, MM_AVX512 = 2 } mm_kernel;

/* The widest kernel that this processor runs. It runs all narrower ones too. */
mm_kernel mm_best_kernel(void);

/* ---- pages.c ----
 * Only this memory outlives a call. A function that cannot get it sets errno and returns NULL. */

/* The first bytes of a file, read-only, and marked as randomly accessed. */
void *mm_map_file(int descriptor, size_t size);
void mm_unmap_file(void *start, size_t size);

/* Give up the pages of a mapped file that were read so far. They stay in the system's cache. */
void mm_release_pages(void *start, size_t size);

/* Memory straight from the system, in huge pages if it has them. */
void *mm_allocate_pages(size_t size);
void mm_free_pages(void *start, size_t size);

/* A count that changes whenever this thread reads from disk. It may also change at other times. */
uint64_t mm_disk_reads(void);

/* ---- read_ahead.c ---- */

/* Ask the system for the pages of a mapped file from start up to stop. It does not wait for them.
 */
void mm_will_need(const void *start, const void *stop);

/* The same for runs of an array's items. Runs that follow each other closely are joined. */
void mm_will_need_runs(const void *items, size_t item_size, const int64_t *starts,
                       const int64_t *stops, size_t runs);

/* Read a long stretch of a mapped file at the disk's full speed. It may wait for that. */
void mm_read_in_order(const void *start, const void *stop, const int32_t *stop_flag);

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

/* ---- clean.c ---- */

/* A step whose value is negative is left out. */
typedef struct {
    double precursor_margin; /* Da: drop peaks from the precursor's m/z less this upwards */
    double merge_width;      /* Da */
    double noise_floor;      /* a fraction of the base peak */
    double precursor_window; /* Da: drop peaks this near to the precursor */
    double window_peaks;     /* keep a peak only if it is among so many highest within 50 Da */
    double top_peaks;
    double intensity_power;
    double mz_power;     /* multiply each intensity, after its own power, by m/z to this */
    int drops_reporters; /* of TMT and iTRAQ, with the other pieces of their tags, and what is left
                          */
} mm_cleaning;

/* Spectra as they were read. The peaks of spectrum i are offsets[i] to offsets[i + 1]. The cut at
 * the precursor takes it to have the charge cut_charges[i]; 0 there spares the spectrum that cut.
 * MM_CLEANED there also spares it merging and the noise floor. */
enum { MM_CLEANED = -32768 };
typedef struct {
    const int64_t *offsets;
    const float *mz, *intensity;
    const double *precursor_mz;
    const int16_t *cut_charges;
    size_t count;
} mm_spectra;

/* A cleaned peak. A spectrum's weights are those of entropy similarity, and sum to 1. */
typedef struct {
    float mz;
    float weight;
} mm_peak;

/* A peak's weight for the cosine is cosine_scale * pow(weight, cosine_power). */
typedef struct {
    double precursor_mz; /* NaN if unknown */
    uint32_t first_peak;
    float cosine_power;
    float cosine_scale;
    int32_t polarity;
} mm_summary;

/* Clean and weigh spectra. summaries has one entry more, which gets the total of peaks. peaks needs
 * room for all the input's. */
mm_status mm_clean(const mm_spectra *spectra, const mm_cleaning *cleaning, mm_summary *summaries,
                   mm_peak *peaks);

/* For each spectrum, what makes a user's settings doubtful: most of its signal lies well above the
 * precursor's mass, or its m/z are whole numbers. */
enum { MM_MOSTLY_CUT = 1, MM_WHOLE_MZ = 2 };
void mm_doubts(const mm_spectra *spectra, uint8_t *doubts);

#endif
