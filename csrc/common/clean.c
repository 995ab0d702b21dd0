/* Cleaning spectra, and weighing their peaks as entropy similarity does (Li et al., 2021).
 *
 * Merging is done in float, strongest peak first and in rounds, since that is what gives the same
 * peaks, and so the same scores, as the ms-entropy package.
 */
#include "common.h"
#include "masses.h"
#include "sorting.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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

/* The low half of order[i] becomes the complement of the place of the i-th highest peak. */
static void order_by_height(const mm_peak *peaks, size_t count, uint64_t *order) {
    for (size_t i = 0; i < count; i++) {
        uint64_t key = key_of(peaks[i].weight, (uint32_t)~i);
        size_t at = i;
        for (; count <= 64 && at && order[at - 1] < key; at--)
            order[at] = order[at - 1];
        order[at] = key;
    }
    if (count > 64)
        sort_falling(order, count);
}

static mm_status merge(mm_peak *peaks, size_t *count, float width) {
    uint64_t *order = NULL;
    for (size_t before = SIZE_MAX; *count < before && is_crowded(peaks, *count, width);) {
        before = *count;
        if (!order && !(order = malloc(before * sizeof *order)))
            return MM_NO_MEMORY;
        order_by_height(peaks, before, order);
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

/* GNPS's filter. Every peak competes, whether or not it stays itself. */
static size_t keep_highest_nearby(mm_peak *peaks, size_t count, size_t most) {
    enum { REACH = 50 };
    for (size_t i = 0; i < count; i++) {
        size_t higher = 0;
        float height = peaks[i].weight;
        for (size_t k = i; k-- && higher < most && peaks[i].mz - peaks[k].mz <= REACH;)
            higher += fabsf(peaks[k].weight) >= height;
        for (size_t k = i + 1; k < count && higher < most && peaks[k].mz - peaks[i].mz <= REACH;
             k++)
            higher += peaks[k].weight > height;
        peaks[i].weight = higher < most ? height : -height;
    }
    return compact(peaks, count);
}

/* Of equal peaks the lighter stay. */
static mm_status keep_highest(mm_peak *peaks, size_t *count, size_t most) {
    uint64_t *order = malloc(*count * sizeof *order);
    if (!order)
        return MM_NO_MEMORY;
    order_by_height(peaks, *count, order);
    for (size_t i = most; i < *count; i++)
        peaks[(uint32_t)~order[i]].weight = 0;
    *count = compact(peaks, *count);
    free(order);
    return MM_OK;
}

/* Three reporter ions show a labelled peptide. Its tag's pieces go, and so does the whole peptide
 * less such a piece, which is the same for every peptide of that mass. `whole` is its MH+, or 0. */
static size_t without_reporters(mm_peak *peaks, size_t count, double whole) {
    static const float reporters[] = {114.111f, 115.108f, 116.112f, 117.115f, 126.128f,
                                      127.128f, 128.131f, 129.135f, 130.138f, 131.141f};
    enum { ABOVE_TAGS = 232 };
    size_t light = 0, found = 0;
    for (; light < count && peaks[light].mz < ABOVE_TAGS; light++)
        for (size_t k = 0; k < sizeof reporters / sizeof *reporters; k++)
            found += fabsf(peaks[light].mz - reporters[k]) < 0.008f;
    if (found < 3)
        return count;
    while (whole > 0 && count > light && peaks[count - 1].mz > whole - ABOVE_TAGS)
        count--;
    memmove(peaks, peaks + light, (count - light) * sizeof *peaks);
    return count - light;
}

/* The m/z that the precursor would have with one charge, which no fragment can pass. */
static double singly_charged(double mz, int charge) {
    return abs(charge) > 1 ? mz * abs(charge) - (charge - (charge > 0 ? 1 : -1)) * PROTON : mz;
}

void mm_doubts(const mm_spectra *in, uint8_t *doubts) {
    enum { ISOTOPES = 5, FEWEST = 3 };
    for (size_t s = 0; s < in->count; s++) {
        int charge = in->cut_charges[s] == MM_CLEANED ? 0 : in->cut_charges[s];
        double limit = singly_charged(in->precursor_mz[s], charge) + ISOTOPES;
        int64_t first = in->offsets[s], stop = in->offsets[s + 1], whole = first;
        double balance = 0;
        if (charge && stop > first && in->mz[stop - 1] > limit)
            for (int64_t i = first; i < stop; i++)
                balance += in->mz[i] > limit ? in->intensity[i] : -in->intensity[i];
        while (whole < stop && in->mz[whole] == (float)(int32_t)in->mz[whole])
            whole++;
        doubts[s] = (uint8_t)((balance > 0) * MM_MOSTLY_CUT +
                              (whole == stop && stop - first >= FEWEST) * MM_WHOLE_MZ);
    }
}

mm_status mm_clean(const mm_spectra *in, const mm_cleaning *cleaning, mm_summary *summaries,
                   mm_peak *peaks) {
    const float *mz = in->mz, *intensity = in->intensity;
    uint32_t total = 0;
    for (size_t s = 0; s < in->count; s++) {
        mm_peak *own = peaks + total;
        double precursor = summaries[s].precursor_mz = in->precursor_mz[s];
        int is_fresh = in->cut_charges[s] != MM_CLEANED, charge = is_fresh ? in->cut_charges[s] : 0;
        float limit = (float)(singly_charged(precursor, charge) - cleaning->precursor_margin);
        int is_cut = charge && cleaning->precursor_margin >= 0 && limit > 0;
        /* A multiply charged precursor lies among its fragments. */
        double window = fmax(charge ? cleaning->precursor_window : -1,
                             is_cut && abs(charge) > 1 ? cleaning->precursor_margin : -1);
        size_t count = 0;
        for (int64_t i = in->offsets[s]; i < in->offsets[s + 1] && !(is_cut && mz[i] >= limit); i++)
            if (mz[i] > 0 && intensity[i] > 0 && !(fabs(mz[i] - precursor) <= window))
                own[count++] = (mm_peak){mz[i], intensity[i]};

        if (cleaning->drops_reporters)
            count = without_reporters(own, count, is_cut ? singly_charged(precursor, charge) : 0);
        if (base_peak(own, count) > 0x1p64f) { /* an exact scaling keeps the sums below finite */
            for (size_t i = 0; i < count; i++)
                own[i].weight *= 0x1p-64f;
            count = compact(own, count);
        }
        if (is_fresh && cleaning->merge_width > 0 &&
            merge(own, &count, (float)cleaning->merge_width))
            return MM_NO_MEMORY;
        if (is_fresh && cleaning->noise_floor > 0) {
            float least = (float)cleaning->noise_floor * base_peak(own, count);
            for (size_t i = 0; i < count; i++)
                own[i].weight = own[i].weight < least ? 0 : own[i].weight;
            count = compact(own, count);
        }
        if (cleaning->window_peaks > 0)
            count = keep_highest_nearby(own, count, (size_t)cleaning->window_peaks);
        if (cleaning->top_peaks > 0 && count > cleaning->top_peaks &&
            keep_highest(own, &count, (size_t)cleaning->top_peaks))
            return MM_NO_MEMORY;
        for (size_t i = 0; i < count && cleaning->intensity_power > 0; i++)
            own[i].weight = cleaning->intensity_power == 0.5
                                ? sqrtf(own[i].weight)
                                : (float)pow(own[i].weight, cleaning->intensity_power);
        for (size_t i = 0; i < count && cleaning->mz_power > 0; i++)
            own[i].weight *= (float)pow(own[i].mz, cleaning->mz_power);
        weigh(own, count, summaries + s);
        summaries[s].first_peak = total;
        total += (uint32_t)count;
    }
    summaries[in->count].first_peak = total;
    return MM_OK;
}
