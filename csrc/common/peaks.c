/* Per-spectrum work on columns of peaks. */
#include "common.h"

#include <stdlib.h>
#include <string.h>

/* The largest whole number q with float(q / 20) <= mz. A plain floor would put 100.05, which float
 * may round down, one step too low, and an exported index would build to other buckets. */
static inline uint32_t quantise_mz(float mz) {
    double scaled = 20.0 * mz;
    if (!(scaled < MM_MAX_QUANTISED_MZ))
        return MM_MAX_QUANTISED_MZ;
    int32_t q = scaled > 0 ? (int32_t)scaled : 0;
    return (uint32_t)(q + ((float)((q + 1) / 20.0) <= mz));
}

mm_status mm_quantise(const int64_t *offsets, size_t spectra, const float *mz,
                      const float *intensity, uint32_t *words) {
    for (size_t s = 0; s < spectra; s++) {
        float base = 0;
        for (int64_t i = offsets[s]; i < offsets[s + 1]; i++)
            base = intensity[i] > base ? intensity[i] : base;
        for (int64_t i = offsets[s]; i < offsets[s + 1]; i++) {
            double percent = 100.0 * intensity[i] / base + 0.5; /* NaN where all are zero */
            uint32_t level = percent >= 1 && percent < 101 ? (uint32_t)percent : 0;
            words[i] = quantise_mz(mz[i]) << 8 | level;
        }
    }
    return MM_OK;
}

typedef struct {
    float mz, intensity;
    size_t place;
} placed_peak;

static int by_mz_then_place(const void *left, const void *right) {
    const placed_peak *a = left, *b = right;
    if (a->mz != b->mz)
        return a->mz < b->mz ? -1 : 1;
    return a->place < b->place ? -1 : 1;
}

mm_status mm_sort_peaks(const int64_t *offsets, size_t spectra, float *mz, float *intensity) {
    for (size_t s = 0; s < spectra; s++) {
        float *m = mz + offsets[s], *h = intensity + offsets[s];
        size_t count = (size_t)(offsets[s + 1] - offsets[s]);
        int disordered = 0;
        for (size_t i = 1; i < count; i++)
            disordered |= m[i] < m[i - 1];
        if (!disordered)
            continue;
        placed_peak *peaks = malloc(count * sizeof *peaks);
        if (!peaks)
            return MM_NO_MEMORY;
        for (size_t i = 0; i < count; i++)
            peaks[i] = (placed_peak){m[i], h[i], i};
        qsort(peaks, count, sizeof *peaks, by_mz_then_place);
        for (size_t i = 0; i < count; i++) {
            m[i] = peaks[i].mz;
            h[i] = peaks[i].intensity;
        }
        free(peaks);
    }
    return MM_OK;
}

mm_status mm_gather_runs(const void *source, const int64_t *starts, const int64_t *offsets,
                         size_t runs, size_t item_size, void *target) {
    for (size_t i = 0; i < runs; i++)
        if (offsets[i + 1] > offsets[i])
            memmove((char *)target + (size_t)offsets[i] * item_size,
                    (const char *)source + (size_t)starts[i] * item_size,
                    (size_t)(offsets[i + 1] - offsets[i]) * item_size);
    return MM_OK;
}
