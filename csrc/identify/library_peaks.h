/* The peaks that a library search compares, and finding one of them by its m/z. */
#ifndef MM_LIBRARY_PEAKS_H
#define MM_LIBRARY_PEAKS_H

#include "sequest.h"

#include <math.h>

#define LOWEST_MZ 140.0f /* above reporter ions and most immonium ions */
#define HIGHEST_MZ 1e5f
#define BELOW_PRECURSOR 19.0 /* in Da: it may lose water or ammonia */
#define ABOVE_PRECURSOR 3.5

static inline size_t cell_of(float mz) {
    return mz >= MM_LIBRARY_CELLS - 1 ? MM_LIBRARY_CELLS - 1 : mz > 0 ? (size_t)(int)mz : 0;
}

static inline void sift_down(float *heap, size_t at) {
    float value = heap[at];
    for (size_t child; (child = 2 * at + 1) < MM_LIBRARY_PEAKS; at = child) {
        child += child + 1 < MM_LIBRARY_PEAKS && heap[child + 1] < heap[child];
        if (!(heap[child] < value))
            break;
        heap[at] = heap[child];
    }
    heap[at] = value;
}

typedef struct {
    const float *mz, *intensity;
    size_t count, stride;
    double power, mz_power; /* the root of an intensity is (value / mz^mz_power)^power */
} raw_peaks;

static inline float root_of(const raw_peaks *raw, size_t i, float low, float high) {
    float mz = raw->mz[i * raw->stride], value = raw->intensity[i * raw->stride];
    if (!(mz >= LOWEST_MZ && mz < HIGHEST_MZ && value > 0) || (mz > low && mz < high))
        return 0;
    if (raw->mz_power)
        value = (float)(value / pow(mz, raw->mz_power));
    return raw->power == 0.5 ? sqrtf(value) : powf(value, (float)raw->power);
}

/* Fills `out`, whose cells are those of its present peaks. A weight is the root of an intensity.
 * If there are too many peaks, only those above the weakest of the strongest stay. */
static inline void choose_peaks(const raw_peaks *raw, double mass, int charge,
                                mm_library_peaks *out) {
    float low = (float)((mass - BELOW_PRECURSOR) / charge + PROTON);
    float high = (float)((mass + ABOVE_PRECURSOR) / charge + PROTON), least = 0;
    for (size_t i = 0; i < out->count; i++)
        out->cells[cell_of(out->mz[i])] = 0;
    if (raw->count > MM_LIBRARY_PEAKS) {
        float heap[MM_LIBRARY_PEAKS] = {0};
        for (size_t i = 0; i < raw->count; i++) {
            float root = root_of(raw, i, low, high);
            if (root > heap[0]) {
                heap[0] = root;
                sift_down(heap, 0);
            }
        }
        least = heap[0];
        float highest = 0;
        for (size_t i = 0; i < MM_LIBRARY_PEAKS; i++)
            highest = heap[i] > highest ? heap[i] : highest;
        least = least < highest ? least : nextafterf(least, 0); /* all are equally high */
    }
    uint32_t count = 0;
    for (size_t i = 0; i < raw->count && count < MM_LIBRARY_PEAKS; i++) {
        out->mz[count] = raw->mz[i * raw->stride];
        out->weight[count] = root_of(raw, i, low, high);
        count += out->weight[count] > least;
    }
    out->count = count;
    while (count--)
        out->cells[cell_of(out->mz[count])] = (uint8_t)(count + 1);
}

/* The strongest peak within a tolerance of at most 0.5, or -1. */
static inline int strongest_near(const mm_library_peaks *peaks, float mz, float tolerance) {
    float low = mz - tolerance, high = mz + tolerance;
    uint32_t below = peaks->cells[cell_of(low)], above = peaks->cells[cell_of(high)];
    if (!(below | above))
        return -1;
    int best = -1;
    for (uint32_t i = (below ? below : above) - 1; i < peaks->count && peaks->mz[i] <= high; i++)
        if (peaks->mz[i] >= low && (best < 0 || peaks->weight[i] > peaks->weight[best]))
            best = (int)i;
    return best;
}

#endif
