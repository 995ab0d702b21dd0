/* Peaks as evidence, and the score of a site: a small network over its ions and its place. */
#include "evidence.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_RANKED = 1500, ALWAYS_KEPT = 100, LOCALLY_KEPT = 10, LOCAL_DALTONS = 50 };
enum { PER_ION = 2, PER_MAIN_ION = 8, DETAILED_IONS = 4 };
enum {
    DETAILS = IONS * PER_ION,
    PLACE = DETAILS + DETAILED_IONS * PER_MAIN_ION,
    SPECTRUM = PLACE + 8
};
_Static_assert((int)SPECTRUM + 8 == MM_SITE_FEATURES, "the header has the wrong count");

typedef struct {
    float mz, intensity;
    uint32_t rank;
} ranked;

static int by_height(const void *left, const void *right) {
    const ranked *a = left, *b = right;
    return a->intensity != b->intensity ? (a->intensity < b->intensity ? 1 : -1)
                                        : (a->mz > b->mz) - (a->mz < b->mz);
}

static int by_mz(const void *left, const void *right) {
    const ranked *a = left, *b = right;
    return a->mz != b->mz ? (a->mz > b->mz ? 1 : -1) : (a->rank > b->rank) - (a->rank < b->rank);
}

static float tolerance_at(const mm_sequencer *s, double mz) {
    return (float)(s->daltons + s->fraction * mz);
}

/* The highest peaks by m/z, without the precursor and what it loses. */
static size_t rank_peaks(const mm_sequencer *s, const mm_scan *scan, ranked *out) {
    size_t count = 0;
    for (size_t i = 0; i < scan->peaks; i++) {
        double mz = scan->mz[i], lost = scan->mass - (mz - PROTON) * scan->charge;
        double near = fmin(fabs(lost), fmin(fabs(lost - WATER), fabs(lost - AMMONIA)));
        if (scan->intensity[i] > 0 && mz > 20 && mz < fmin(scan->mass, HIGHEST_MZ - 100) &&
            near > tolerance_at(s, mz) * scan->charge)
            out[count++] = (ranked){scan->mz[i], scan->intensity[i], 0};
    }
    qsort(out, count, sizeof *out, by_height);
    count = count < MOST_RANKED ? count : MOST_RANKED;
    for (size_t i = 0; i < count; i++)
        out[i].rank = (uint32_t)i;
    qsort(out, count, sizeof *out, by_mz);
    return count;
}

/* Describe peak i by its neighbours. Returns how many of those are higher. */
static uint32_t describe(const ranked *all, size_t count, size_t i, peak *p) {
    uint32_t higher = 0;
    size_t j = i;
    while (j && all[j - 1].mz > p->mz - LOCAL_DALTONS)
        j--;
    for (; j < count && all[j].mz < p->mz + LOCAL_DALTONS; j++) {
        int is_higher = all[j].rank < all[i].rank;
        float step = all[j].mz - p->mz;
        higher += is_higher;
        for (int charge = 1; charge <= 2 && j != i && fabsf(step) < 1.5f; charge++) {
            if (fabsf(fabsf(step) - (float)ISOTOPE_STEP / charge) > fminf(p->tolerance, 0.2f))
                continue;
            if (step > 0)
                p->has_isotope[charge - 1] = 1;
            else
                p->is_isotope = fmaxf(p->is_isotope, is_higher ? 1 : 0.5f);
        }
    }
    p->local = 1 / (1 + 0.5f * higher);
    return higher;
}

static void keep_peaks(evidence *e, const ranked *all, size_t count) {
    for (uint32_t locally = LOCALLY_KEPT;; locally /= 2) {
        size_t i = e->count = 0;
        for (; i < count && e->count < MOST_PEAKS; i++) {
            peak p = {.mz = all[i].mz, .tolerance = tolerance_at(e->sequencer, all[i].mz)};
            p.strength = fmaxf(0.02f, 1 - logf(1.0f + all[i].rank) / 5.7f);
            p.quantile = 1 - (float)all[i].rank / count;
            if (describe(all, count, i, &p) < locally || all[i].rank < ALWAYS_KEPT)
                e->peaks[e->count++] = p;
        }
        if (i == count)
            break;
    }
    e->peaks[e->count] = (peak){.mz = INFINITY};
    e->peaks[NO_PEAK] = (peak){.mz = INFINITY};
    memset(e->cells, NO_PEAK, sizeof e->cells);
    for (size_t i = e->count; i--;) {
        const peak *p = e->peaks + i;
        size_t first = (size_t)((p->mz - p->tolerance) * CELLS_PER_MZ);
        size_t last = (size_t)((p->mz + p->tolerance) * CELLS_PER_MZ);
        memset(e->cells + first, (int)i, last - first + 1);
    }
}

evidence *mm_gather_evidence(const mm_sequencer *sequencer, const mm_scan *scan) {
    evidence *e = malloc(sizeof *e);
    ranked *all = malloc((scan->peaks + 1) * sizeof *all);
    if (!e || !all) {
        free(e);
        free(all);
        return NULL;
    }
    e->sequencer = sequencer;
    e->mass = scan->mass - WATER;
    e->charge = scan->charge;
    size_t count = rank_peaks(sequencer, scan, all);
    keep_peaks(e, all, count);
    free(all);
    for (site *s = e->sites; s < e->sites + CACHED_SITES; s++)
        s->key[0] = -1;

    const float context[] = {1,
                             fminf((float)e->mass / 2000, 2),
                             e->charge == 1,
                             e->charge > 2,
                             e->charge > 3,
                             logf(1.0f + count) / 2 - 2,
                             fminf((float)e->mass / e->charge / 1000, 2),
                             fminf(count * 25 / (float)e->mass, 4) / 2};
    memset(e->context, 0, sizeof e->context);
    memcpy(e->context + SPECTRUM, context, sizeof context);
    for (size_t unit = 0; unit < MM_SITE_UNITS; unit++) {
        e->context_units[unit] = 0;
        for (size_t f = SPECTRUM; f < MM_SITE_FEATURES; f++)
            e->context_units[unit] +=
                e->context[f] * sequencer->site_weights[f * MM_SITE_UNITS + unit];
    }
    return e;
}

site *mm_site_at(evidence *e, double prefix, double suffix) {
    static const struct {
        int is_y, charge, least_precursor_charge;
        double lost;
    } ions[IONS] = {
        [Y] = {1, 1, 1, 0},           [B] = {0, 1, 1, 0},          [Y2] = {1, 2, 2, 0},
        [B2] = {0, 2, 2, 0},          [Y3] = {1, 3, 3, 0},         [A] = {0, 1, 1, CARBON_MONOXIDE},
        [Y_H2O] = {1, 1, 1, WATER},   [B_H2O] = {0, 1, 1, WATER},  [Y_NH3] = {1, 1, 1, AMMONIA},
        [B_NH3] = {0, 1, 1, AMMONIA}, [Y2_H2O] = {1, 2, 2, WATER}, [Y2_NH3] = {1, 2, 2, AMMONIA},
    };
    /* A site depends on its key alone, so the cache never changes a score. */
    int32_t key[2] = {(int32_t)(prefix * 1e4 + 0.5), (int32_t)(suffix * 1e4 + 0.5)};
    uint32_t hash = ((uint32_t)key[0] * 0x9E3779B1u + (uint32_t)key[1]) * 0x85EBCA6Bu;
    site *s = e->sites + (hash >> 16) % CACHED_SITES;
    if (s->key[0] == key[0] && s->key[1] == key[1])
        return s;
    const double masses[2] = {key[0] * 1e-4, key[1] * 1e-4 + WATER};
    *s = (site){
        {key[0], key[1]}, (float)masses[0], (float)(masses[1] - WATER), .allowed = {~0u, ~0u}};
#pragma GCC unroll 12
    for (int ion = 0; ion < IONS; ion++) {
        double mass = masses[ions[ion].is_y] - ions[ion].lost;
        float mz = (float)(mass * (1.0 / ions[ion].charge) + PROTON);
        int is_possible =
            e->charge >= ions[ion].least_precursor_charge && mass > 350 * (ions[ion].charge - 1);
        uint8_t at = s->peaks[ion] = is_possible ? peak_at(e, mz) : NO_PEAK;
        s->found |= (uint32_t)(at != NO_PEAK) << ion;
        if (ion <= MAIN_IONS && at != NO_PEAK)
            s->errors[ion] = e->peaks[at].mz - mz;
    }
    return s;
}

INLINE void add_feature(const evidence *e, float *units, float *features, int at, float value) {
    const float *row = e->sequencer->site_weights + at * MM_SITE_UNITS;
    for (size_t unit = 0; unit < MM_SITE_UNITS; unit++)
        units[unit] += value * row[unit];
    if (features)
        features[at] = value;
}

INLINE float capped(float value) {
    return value < 1 ? value : 1;
}

/* Unit 0 is linear, and the others are rectified. */
INLINE float network(const evidence *e, const site *s, uint32_t allowed, float *features) {
    float units[MM_SITE_UNITS];
    memcpy(units, e->context_units, sizeof units);
    float b = s->prefix + (float)PROTON, y = s->suffix + (float)(WATER + PROTON);
    float lowest = e->peaks[0].mz, highest = e->count ? e->peaks[e->count - 1].mz : 0;
    const float place[] = {s->prefix / (s->prefix + s->suffix),
                           1 - capped(s->prefix / 500),
                           1 - capped(s->suffix / 500),
                           capped(s->suffix / 2000),
                           s->prefix < 165,
                           b < lowest - 1 || b > highest + 1,
                           y<lowest - 1, y> highest + 1};
    for (int i = 0; i < SPECTRUM - PLACE; i++)
        add_feature(e, units, features, PLACE + i, place[i]);
    for (; allowed; allowed &= allowed - 1) {
        int ion = __builtin_ctz(allowed);
        const peak *p = e->peaks + s->peaks[ion];
        float error = ion <= MAIN_IONS ? fabsf(s->errors[ion]) / p->tolerance : 0;
        add_feature(e, units, features, ion * PER_ION, 1 - error);
        add_feature(e, units, features, ion * PER_ION + 1, p->strength);
        if (ion >= DETAILED_IONS)
            continue;
        const float detail[] = {1,
                                capped(error / (0.1f + p->mz / 2000)),
                                error * error,
                                p->quantile,
                                p->local,
                                p->is_isotope,
                                p->has_isotope[0],
                                p->has_isotope[1]};
        for (int i = 0; i < PER_MAIN_ION; i++)
            add_feature(e, units, features, DETAILS + ion * PER_MAIN_ION + i, detail[i]);
    }
    const float *output = e->sequencer->site_weights + MM_SITE_FEATURES * MM_SITE_UNITS;
    float linear = units[0], sums[8] = {0};
    units[0] = 0;
    for (size_t unit = 0; unit < MM_SITE_UNITS; unit++)
        units[unit] = (units[unit] > 0 ? units[unit] : 0) * output[unit];
    for (size_t unit = 0; unit < MM_SITE_UNITS; unit++)
        sums[unit % 8] += units[unit];
    return linear + ((sums[0] + sums[4]) + (sums[1] + sums[5])) +
           ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

#if MM_X86
TARGET_AVX2 static float network_avx2(const evidence *e, const site *s, uint32_t allowed) {
    return network(e, s, allowed, NULL);
}
#endif

float mm_score_site(const evidence *e, site *s, uint32_t allowed, float *features) {
    allowed &= s->found;
    int slot = allowed != s->found;
    if (features)
        return network(e, s, allowed, memcpy(features, e->context, sizeof e->context));
    if (s->allowed[slot] == allowed)
        return s->scores[slot];
    s->allowed[slot] = allowed;
#if MM_X86
    if (e->sequencer->kernel != MM_SCALAR)
        return s->scores[slot] = network_avx2(e, s, allowed);
#endif
    return s->scores[slot] = network(e, s, allowed, NULL);
}
