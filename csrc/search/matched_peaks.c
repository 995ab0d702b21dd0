/* The peaks for which `find` lists a spectrum. */
#include "scoring.h"

static const double LEAN_HIGHEST = 1000;

typedef struct {
    const mm_stored_peaks *stored;
    const mm_summary *summary;
    size_t first, stop;
} peak_run;

static float mz_at(const peak_run *run, size_t peak) {
    return run->stored->mz[peak * run->stored->stride];
}

/* It rises with the peak's intensity, and in a full index it is that intensity. */
static double height_at(const peak_run *run, size_t peak) {
    double weight = run->stored->intensity[peak * run->stored->stride];
    double mz_power = run->stored->mz_power;
    return mz_power ? weight / pow(mz_at(run, peak), mz_power / run->summary->cosine_power)
                    : weight;
}

/* A lean index gives it as `export` does, beside the spectrum's highest peak. */
static float intensity_at(const peak_run *run, size_t peak) {
    if (!run->stored->power)
        return (float)height_at(run, peak);
    double highest = 0;
    for (size_t other = run->first; other < run->stop; other++) {
        double height = height_at(run, other);
        if (height > highest) /* fmax here crashes GCC 12 for ARM */
            highest = height;
    }
    double exponent = run->summary->cosine_power / run->stored->power;
    return (float)(LEAN_HIGHEST * pow(height_at(run, peak) / highest, exponent));
}

static void keep_highest(const peak_run *run, double mz, double reach, float *kept) {
    size_t peak = run->first;
    for (size_t stop = run->stop; peak < stop;) {
        size_t middle = peak + (stop - peak) / 2;
        if (mz - mz_at(run, middle) > reach)
            peak = middle + 1;
        else
            stop = middle;
    }
    for (; peak < run->stop && mz_at(run, peak) - mz <= reach; peak++) {
        float intensity = intensity_at(run, peak);
        if (intensity > kept[1]) {
            kept[0] = mz_at(run, peak);
            kept[1] = intensity;
        }
    }
}

mm_status mm_matched_peaks(const mm_stored_peaks *stored, const mm_wanted *wanted,
                           const int64_t *sids, size_t count, float *peaks) {
    for (size_t i = 0; i < count; i++) {
        size_t place = place_in(&stored->by_sid, (uint32_t)sids[i]);
        if (place >= stored->by_sid.count)
            return MM_DAMAGED;
        size_t row = stored->power ? place : (size_t)sids[i];
        const uint32_t *ends = stored->offsets + row * stored->offset_stride;
        peak_run run = {stored, stored->by_sid.summaries + place, *ends,
                        ends[stored->offset_stride]};
        if (run.first > run.stop || run.stop > stored->peaks)
            return MM_DAMAGED;
        for (size_t k = 0; k < wanted->fragment_count + wanted->loss_count; k++, peaks += 2) {
            double mz = k < wanted->fragment_count ? wanted->fragments[k]
                                                   : run.summary->precursor_mz -
                                                         wanted->losses[k - wanted->fragment_count];
            keep_highest(&run, mz, tolerance_at(wanted->tolerance, mz), peaks);
        }
    }
    return MM_OK;
}
