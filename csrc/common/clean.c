/* Cleaning spectra, and weighing their peaks as entropy similarity does (Li et al., 2021).
 *
 * Merging is done in float, strongest peak first and in rounds, since that is what gives the same
 * peaks, and so the same scores, as the ms-entropy package.
 */
#include "common.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int descending(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a < b) - (a > b);
}

/* Drop peaks of no weight. Merging moves peaks so little that an insertion restores their order. */
static size_t compact(mm_peak *peaks, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        mm_peak peak = peaks[i];
        if (!(peak.weight > 0))
            continue;
        size_t at = kept++;
        for (; at > 0 && peaks[at - 1].mz > peak.mz; at--)
            peaks[at] = peaks[at - 1];
        peaks[at] = peak;
    }
    return kept;
}

static void absorb_neighbours(mm_peak *peaks, size_t count, size_t centre, float width) {
    size_t first = centre, last = centre;
    while (first > 0 && peaks[centre].mz - peaks[first - 1].mz <= width)
        first--;
    while (last + 1 < count && peaks[last + 1].mz - peaks[centre].mz <= width)
        last++;
    float total = 0, moment = 0;
    for (size_t i = first; i <= last; i++) {
        total += peaks[i].weight;
        moment += peaks[i].weight * peaks[i].mz;
        peaks[i].weight = 0;
    }
    peaks[centre] = (mm_peak){moment / total, total};
}

static int is_crowded(const mm_peak *peaks, size_t count, float width) {
    int crowded = 0;
    for (size_t i = 1; i < count; i++)
        crowded |= peaks[i].mz - peaks[i - 1].mz < width;
    return crowded;
}

static mm_status merge(mm_peak *peaks, size_t *count, float width) {
    uint64_t *order = NULL;
    for (size_t before = SIZE_MAX; *count < before && is_crowded(peaks, *count, width);) {
        before = *count;
        if (!order && !(order = malloc(before * sizeof *order)))
            return MM_NO_MEMORY;
        for (size_t i = 0; i < before; i++) {
            uint32_t bits; /* positive floats order as their bits do */
            memcpy(&bits, &peaks[i].weight, sizeof bits);
            order[i] = (uint64_t)bits << 32 | (uint32_t)~i;
        }
        qsort(order, before, sizeof *order, descending);
        for (size_t i = 0; i < before; i++)
            if (peaks[(uint32_t)~order[i]].weight > 0)
                absorb_neighbours(peaks, before, (uint32_t)~order[i], width);
        *count = compact(peaks, before);
    }
    free(order);
    return MM_OK;
}

static float base_peak(const mm_peak *peaks, size_t count) {
    float base = 0;
    for (size_t i = 0; i < count; i++)
        base = peaks[i].weight > base ? peaks[i].weight : base;
    return base;
}

/* A spectrum of entropy S below 3 has its intensities raised to the power (1 + S) / 4. */
static void weigh(mm_peak *peaks, size_t count, mm_summary *summary) {
    float base = base_peak(peaks, count);
    double total = 0, squares = 0, information = 0;
    for (size_t i = 0; i < count; i++) {
        /* Scaled copies of a spectrum get the very same weights, and so tie. */
        float height = peaks[i].weight = fmaxf(peaks[i].weight / base, 1e-30f);
        total += height;
        squares += (double)height * height;
        information += height * log(height);
    }
    double entropy = count ? log(total) - information / total : 0;
    summary->cosine_power = entropy < 3 ? (float)(4 / (1 + entropy)) : 1;
    if (entropy < 3) {
        total = 0;
        for (size_t i = 0; i < count; i++)
            total += peaks[i].weight = (float)pow(peaks[i].weight, 1.0 / summary->cosine_power);
    }
    for (size_t i = 0; i < count; i++)
        peaks[i].weight = (float)(peaks[i].weight / total);
    summary->cosine_scale = count ? (float)(pow(total, summary->cosine_power) / sqrt(squares)) : 0;
}

mm_status mm_clean(const int64_t *offsets, size_t spectra, const float *mz, const float *intensity,
                   const mm_cleaning *cleaning, mm_summary *summaries, mm_peak *peaks) {
    uint32_t total = 0;
    for (size_t s = 0; s < spectra; s++) {
        mm_peak *own = peaks + total;
        float limit = (float)(summaries[s].precursor_mz - cleaning->precursor_margin);
        int is_cut = cleaning->precursor_margin >= 0 && limit > 0;
        size_t count = 0;
        for (int64_t i = offsets[s]; i < offsets[s + 1] && !(is_cut && mz[i] >= limit); i++)
            if (mz[i] > 0 && intensity[i] > 0)
                own[count++] = (mm_peak){mz[i], intensity[i]};

        if (base_peak(own, count) > 0x1p64f) { /* an exact scaling keeps the sums below finite */
            for (size_t i = 0; i < count; i++)
                own[i].weight *= 0x1p-64f;
            count = compact(own, count);
        }
        if (cleaning->merge_width > 0 && merge(own, &count, (float)cleaning->merge_width))
            return MM_NO_MEMORY;
        if (cleaning->noise_floor > 0) {
            float least = (float)cleaning->noise_floor * base_peak(own, count);
            for (size_t i = 0; i < count; i++)
                own[i].weight = own[i].weight < least ? 0 : own[i].weight;
            count = compact(own, count);
        }
        weigh(own, count, summaries + s);
        summaries[s].first_peak = total;
        total += (uint32_t)count;
    }
    summaries[spectra].first_peak = total;
    return MM_OK;
}
