/* The evidence for a cut of the backbone: the log of how much likelier a spectrum's peaks are if
 * the cut's ions exist than if they do not. A peptide's evidence is the sum over its cuts.
 *
 * Unlike XCorr it uses every peak, however low, and weighs a peak by its rank, by its mass error
 * and by how crowded its part of the spectrum is.
 */
#ifndef MM_EVIDENCE_OF_CUTS_H
#define MM_EVIDENCE_OF_CUTS_H

#include "common/sorting.h"
#include "forms.h"

static const double SAME_FRAGMENT = 1e-3; /* in Da */

enum { NEIGHBOURS = 10, RANK_OFFSET = 10 };
/* The ions of a cut are not independent, and peaks have other causes, so their sum overstates. */
static const double TEMPERING = 0.7;
static const double SHARE_OF_AN_ISOTOPE_PEAK = 0.1, NARROW_WIDTH = 1.0 / 3, NARROW_SHARE = 0.7;

typedef struct {
    const float *mz, *intensity;
    size_t count;
    double tolerance;
    int charge, is_etd;
    float *weights; /* the density of true ions over that of other peaks, without the mass error */
} weighed_peaks;

static inline weighed_peaks peaks_of(const float *mz, const float *intensity,
                                     const mm_search_entry *e, double tolerance) {
    return (weighed_peaks){.mz = mz + e->first_peak,
                           .intensity = intensity + e->first_peak,
                           .count = (size_t)e->peaks,
                           .tolerance = tolerance,
                           .charge = e->charge,
                           .is_etd = e->is_etd};
}

static inline size_t peaks_below(const float *mz, size_t count, double limit) {
    size_t first = 0;
    for (size_t left = count; left;) {
        size_t half = left / 2, is_below = mz[first + half] < limit;
        first += -is_below & (half + 1);
        left = (left - is_below) / 2;
    }
    return first;
}

/* A true ion has rank r with a chance that is proportional to 1 / (r + RANK_OFFSET). */
static inline mm_status weigh_peaks(weighed_peaks *s) {
    uint64_t *order = malloc((s->count + 1) * sizeof *order);
    if (!order || !(s->weights = malloc((s->count + 1) * sizeof *s->weights))) {
        free(order);
        return MM_NO_MEMORY;
    }
    for (size_t i = 0; i < s->count; i++)
        order[i] = key_of(s->intensity[i], (uint32_t)i);
    sort_falling(order, s->count);
    double scale = (double)s->count / log(1 + (double)s->count / RANK_OFFSET);
    for (size_t rank = 0; rank < s->count; rank++) {
        size_t i = (uint32_t)order[rank], low = i > NEIGHBOURS ? i - NEIGHBOURS : 0;
        size_t high = i + NEIGHBOURS < s->count ? i + NEIGHBOURS : s->count - 1;
        double spacing = ((double)s->mz[high] - s->mz[low] + 1) / (double)(high - low + 1);
        s->weights[i] = s->intensity[i] > 0 ? (float)(scale * spacing / (rank + RANK_OFFSET)) : 0;
    }
    for (size_t i = 0, first = 0; i < s->count; i++) {
        double lighter = s->mz[i] - ISOTOPE_STEP;
        while (first < i && s->mz[first] < lighter - s->tolerance)
            first++;
        int is_isotope = 0;
        for (size_t k = first; k < i && s->mz[k] <= lighter + s->tolerance; k++)
            is_isotope |= s->intensity[k] > s->intensity[i];
        s->weights[i] *= is_isotope ? (float)SHARE_OF_AN_ISOTOPE_PEAK : 1;
    }
    free(order);
    return MM_OK;
}

/* The density of a true ion's mass error, as a share of the tolerance: a triangle, with a narrow
 * one on top of it. */
static inline double error_density(double error) {
    double narrow = error < NARROW_WIDTH ? (1 - error / NARROW_WIDTH) / NARROW_WIDTH : 0;
    return NARROW_SHARE * narrow + (1 - NARROW_SHARE) * (1 - error);
}

/* The likelihood ratio of an ion that is seen with this chance. */
static inline double ion_ratio(const weighed_peaks *s, double mass, int charge, double chance) {
    double mz = mass / charge + PROTON, best = 0;
    for (size_t i = peaks_below(s->mz, s->count, mz - s->tolerance);
         i < s->count && s->mz[i] <= mz + s->tolerance; i++) {
        double own = s->weights[i] * error_density(fabs(s->mz[i] - mz) / s->tolerance);
        best = own > best ? own : best;
    }
    return 1 - chance + chance * best / s->tolerance;
}

/* Of the cut whose b and y fragments weigh this much. */
static inline double cut_evidence(const weighed_peaks *s, double b, double y) {
    b += s->is_etd * AMMONIA;
    y -= s->is_etd * Y_TO_Z;
    double ratio = ion_ratio(s, y, 1, s->is_etd ? 0.5 : 0.7) * ion_ratio(s, b, 1, 0.4);
    if (s->is_etd) /* a z ion often gains a hydrogen atom */
        ratio *= ion_ratio(s, y + PROTON, 1, 0.2);
    else
        ratio *= ion_ratio(s, b - CARBON_MONOXIDE, 1, 0.05) * ion_ratio(s, b - WATER, 1, 0.05) *
                 ion_ratio(s, y - WATER, 1, 0.03) * ion_ratio(s, y - AMMONIA, 1, 0.03);
    for (int z = 2; z <= s->charge && z <= MM_FRAGMENT_CHARGES; z++) {
        double chance = z < s->charge ? 0.4 / z : 0.03;
        ratio *= ion_ratio(s, y, z, chance) * ion_ratio(s, b, z, chance / 3);
    }
    return TEMPERING * log(ratio);
}

static inline double peptide_evidence(const weighed_peaks *s, const mm_peptide *p) {
    double total = p->prefix[p->length] + p->c_term + WATER, sum = 0;
    for (size_t cut = 1; cut < p->length; cut++)
        sum += cut_evidence(s, p->prefix[cut] + p->n_term, total - p->prefix[cut]);
    return sum;
}

static inline double form_evidence(const weighed_peaks *s, const mm_database *d,
                                   const mm_match *m) {
    double prefix[MM_MAX_LENGTH + 1];
    mm_peptide p = spell_out(d, m, prefix);
    return peptide_evidence(s, &p);
}

#endif
