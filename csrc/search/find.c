/* Every spectrum with some fragments and neutral losses.
 *
 * The buckets of each fragment strike out most spectra, and the survivors' own peaks decide.
 */
#include "scoring.h"

#include <float.h>
#include <stdlib.h>

enum { STEPS_PER_DALTON = 20, MOST_ROUNDS = 255, AHEAD = 8 };

/* A spectrum's mark counts the rounds that it has passed. In the last, survivors are listed. */
static mm_status strike(const mm_block *block, uint32_t first, uint32_t last, uint8_t round,
                        uint8_t *marks, uint32_t *sids, size_t *count) {
    size_t found = 0;
    for (size_t bucket = first; bucket <= last; bucket++) {
        const uint32_t *range = block->offsets + bucket * block->stride;
        if (range[0] > range[1] || range[1] > block->postings)
            return MM_DAMAGED;
        for (const uint16_t *sid = block->sids + range[0]; sid < block->sids + range[1]; sid++) {
            int passes = marks[*sid] == round;
            marks[*sid] += (uint8_t)passes;
            sids[found] = *sid;
            found += (size_t)passes;
        }
    }
    *count = found;
    return MM_OK;
}

/* A peak's intensity, or its weight without the factor that its m/z gave it. */
static inline float height_of(const mm_stored_peaks *stored, size_t peak, double mz_power) {
    float height = stored->intensity[peak * stored->stride];
    return mz_power ? (float)(height / pow(stored->mz[peak * stored->stride], mz_power)) : height;
}

/* The first peak that is not too far below mz, or `stop`. */
static inline size_t first_in_reach(const mm_stored_peaks *stored, size_t first, size_t stop,
                                    double mz, double reach) {
    for (size_t left = stop - first; left;) {
        size_t half = left / 2, is_below = mz - stored->mz[(first + half) * stored->stride] > reach;
        first += -is_below & (half + 1);
        left = (left - is_below) / 2;
    }
    return first;
}

static int has_peak(const mm_stored_peaks *stored, size_t first, size_t stop, double mz,
                    double reach, float least, double mz_power) {
    size_t peak = first_in_reach(stored, first, stop, mz, reach);
    for (; peak < stop && stored->mz[peak * stored->stride] - mz <= reach; peak++)
        if (height_of(stored, peak, mz_power) >= least)
            return 1;
    return 0;
}

/* Most survivors fail by their m/z values alone. Their intensities and summaries, which would each
 * be a cache miss, are then never read. */
static int has_fragment_masses(const mm_stored_peaks *stored, const mm_wanted *wanted, size_t first,
                               size_t stop) {
    for (size_t k = 0; k < wanted->fragment_count; k++) {
        double mz = wanted->fragments[k], reach = tolerance_at(wanted->tolerance, mz);
        size_t peak = first_in_reach(stored, first, stop, mz, reach);
        if (peak == stop || stored->mz[peak * stored->stride] - mz > reach)
            return 0;
    }
    return 1;
}

/* Where a spectrum's offset is. A lean index has the offsets in its summaries. */
static inline const uint32_t *ends_of(const mm_stored_peaks *stored, uint32_t sid) {
    size_t place = stored->power ? place_in(&stored->by_sid, sid) : sid;
    place -= stored->power && place == stored->by_sid.count; /* damage, which verify names */
    return stored->offsets + place * stored->offset_stride;
}

static int has_all(const mm_stored_peaks *stored, const mm_wanted *wanted, uint32_t sid,
                   size_t first, size_t stop) {
    const mm_summary *summary = stored->by_sid.summaries + place_in(&stored->by_sid, sid);
    float least = 0;
    double mz_power = stored->mz_power ? stored->mz_power / summary->cosine_power : 0;
    if (!isnan(wanted->precursor_mz) && !(fabs(summary->precursor_mz - wanted->precursor_mz) <=
                                          tolerance_at(wanted->tolerance, wanted->precursor_mz)))
        return 0;
    if (wanted->least_share > 0) {
        for (size_t i = first; i < stop; i++)
            least = fmaxf(least, height_of(stored, i, mz_power));
        least = (float)(least * (stored->power ? pow(wanted->least_share,
                                                     stored->power / summary->cosine_power)
                                               : wanted->least_share));
    }
    least = fmaxf(least, FLT_TRUE_MIN); /* a point of intensity 0 is not a peak */
    for (size_t k = 0; k < wanted->fragment_count + wanted->loss_count; k++) {
        double mz = k < wanted->fragment_count
                        ? wanted->fragments[k]
                        : summary->precursor_mz - wanted->losses[k - wanted->fragment_count];
        if (!has_peak(stored, first, stop, mz, tolerance_at(wanted->tolerance, mz), least,
                      mz_power))
            return 0;
    }
    return 1;
}

/* The survivors' peaks lie far apart. Their offsets are asked for first, and then their lines. */
static inline void fetch_ahead(const mm_stored_peaks *stored, const uint32_t *sids, size_t left,
                               uint32_t spectra) {
    if (2 * AHEAD < left && sids[2 * AHEAD] < spectra)
        __builtin_prefetch(ends_of(stored, sids[2 * AHEAD]));
    if (AHEAD >= left || sids[AHEAD] >= spectra)
        return;
    const uint32_t *ends = ends_of(stored, sids[AHEAD]);
    size_t first = *ends, stop = ends[stored->offset_stride];
    for (size_t quarter = 0; quarter < 4 && first <= stop && stop <= stored->peaks; quarter++)
        __builtin_prefetch(stored->mz + (first + (stop - first) * quarter / 4) * stored->stride);
}

mm_status mm_find(const mm_block *block, const mm_stored_peaks *stored, const mm_wanted *wanted,
                  uint32_t *sids, size_t *count) {
    uint8_t *marks = calloc(MM_BLOCK_SPECTRA, 1), rounds = 0;
    mm_status status = marks ? MM_OK : MM_NO_MEMORY;
    size_t survivors = block->spectra, kept = 0;
    for (size_t k = 0; k < wanted->fragment_count && rounds < MOST_ROUNDS && !status; k++) {
        double mz = wanted->fragments[k], reach = tolerance_at(wanted->tolerance, mz) + mz * 1e-6;
        double first = fmax((mz - reach) * STEPS_PER_DALTON, 0) / wanted->bucket_width;
        double last = ((mz + reach) * STEPS_PER_DALTON + 0.5) / wanted->bucket_width;
        if (last < wanted->buckets) /* peaks beyond are in no bucket */
            status =
                strike(block, (uint32_t)first, (uint32_t)last, rounds++, marks, sids, &survivors);
    }
    free(marks);
    for (uint32_t sid = 0; !rounds && sid < survivors; sid++)
        sids[sid] = sid;
    for (size_t i = 0; i < survivors && !status; i++) {
        if (sids[i] >= block->spectra)
            return MM_DAMAGED;
        fetch_ahead(stored, sids + i, survivors - i, block->spectra);
        const uint32_t *ends = ends_of(stored, sids[i]);
        size_t first = *ends, stop = ends[stored->offset_stride];
        if (first > stop || stop > stored->peaks)
            return MM_DAMAGED;
        if (!is_removed(block->removed, sids[i]) &&
            has_fragment_masses(stored, wanted, first, stop) &&
            has_all(stored, wanted, sids[i], first, stop))
            sids[kept++] = sids[i];
    }
    *count = kept;
    return status;
}
