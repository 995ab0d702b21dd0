/* What a spectrum says for a cut between two residues (a site), and for a whole peptide. */
#ifndef MM_EVIDENCE_H
#define MM_EVIDENCE_H

#include "common/dispatch.h"
#include "common/masses.h"
#include "denovo.h"

enum { MOST_PEAKS = 255, NO_PEAK = 255, CELLS_PER_MZ = 8, HIGHEST_MZ = 5200, CACHED_SITES = 2048 };

/* In the order in which they claim a peak that several could explain. */
enum {
    Y,
    B,
    Y2,
    B2,
    Y3,
    MAIN_IONS,
    A = MAIN_IONS,
    Y_H2O,
    B_H2O,
    Y_NH3,
    B_NH3,
    Y2_H2O,
    Y2_NH3,
    IONS
};

/* Where each peptide feature lies in its row. */
enum {
    LENGTH,
    SPECIFIC,
    MISSED,
    MISSED_BEFORE_P,
    PRECURSOR_ERROR,
    SCATTER,
    EXPLAINED,
    UNSEEN_RUN,
    SEEN_RUN,
    B_RUN,
    Y_RUN,
    UNEVEN,
    FREQUENCY,
    INTERNAL, /* count and strength of 4 kinds */
    PROTONS = INTERNAL + 8,
    PRIOR = PROTONS + 5,
    FIRST_BASIC = PRIOR + MM_PRIORS,
    FIRST_P,
    WATER_FROM_ACID,
    AMMONIA_FROM_AMIDE,
    DOUBLY_FROM_BASE,
    RESIDUE,
    IMMONIUM = RESIDUE + MM_KINDS,
    NO_IMMONIUM = IMMONIUM + MM_KINDS,
    LEFT = NO_IMMONIUM + MM_KINDS, /* by residue: y strength, b strength, no ion */
    RIGHT = LEFT + 3 * MM_KINDS,
    PEPTIDE_FEATURES = RIGHT + 3 * MM_KINDS,
};
_Static_assert((int)PEPTIDE_FEATURES == MM_PEPTIDE_FEATURES, "the header has the wrong count");

/* By kind: the logarithm of its share of the yeast and E. coli proteomes, over an even share. */
static const float FREQUENCIES[MM_KINDS] = {0.1f,  0.2f,  0.4f,  -0.2f, 0.1f, 0.1f, -1.4f,
                                            1.1f,  0.0f,  0.1f,  -0.3f, 0.2f, 0.2f, -0.8f,
                                            -0.9f, -0.2f, -0.1f, -0.5f, -1.5f};

/* Intensities count only by rank, so that it does not matter how they were scaled. */
typedef struct {
    float mz, tolerance;
    float strength, quantile, local;
    float is_isotope, has_isotope[2]; /* at charge 1, and at charge 2 */
} peak;

typedef struct {
    int32_t key[2];
    float prefix, suffix;
    uint8_t peaks[IONS];
    float errors[MAIN_IONS + 1]; /* in Da */
    uint32_t found;              /* a bit for each ion that has a peak */
    uint32_t allowed[2];         /* the ions that the scores were made with */
    float scores[2];
} site;

typedef struct {
    const mm_sequencer *sequencer;
    double mass; /* the precursor's, less water */
    int32_t charge;
    size_t count;
    float context[MM_SITE_FEATURES], context_units[MM_SITE_UNITS];
    peak peaks[MOST_PEAKS + 1];
    uint8_t cells[HIGHEST_MZ * CELLS_PER_MZ]; /* the first peak within reach of each cell */
    site sites[CACHED_SITES];
} evidence;

/* NULL if there is no memory. Free it. */
evidence *mm_gather_evidence(const mm_sequencer *sequencer, const mm_scan *scan);

/* The best peak within the tolerance. */
static inline uint8_t peak_at(const evidence *e, float mz) {
    if (!(mz > 0 && mz < HIGHEST_MZ))
        return NO_PEAK;
    uint8_t at = e->cells[(size_t)(mz * CELLS_PER_MZ)], best = NO_PEAK;
    if (at == NO_PEAK)
        return NO_PEAK;
    float best_merit = -2;
    for (const peak *p = e->peaks + at; p->mz - p->tolerance <= mz; p++) {
        float error = __builtin_fabsf(p->mz - mz) / p->tolerance, merit = p->strength - error / 2;
        if (error <= 1 && merit > best_merit)
            best = (uint8_t)(p - e->peaks), best_merit = merit;
    }
    return best;
}

/* The site between residues of these masses. It is valid until the next call. */
site *mm_site_at(evidence *e, double prefix, double suffix);

/* Its score from the ions that `allowed` has bits for. Also fills features, unless that is NULL. */
float mm_score_site(const evidence *e, site *s, uint32_t allowed, float *features);

/* What the residues on either side are weighed with: y strength, b strength, and no ion. */
static inline void summarise(const evidence *e, const site *s, uint32_t allowed, float out[3]) {
    out[0] = out[1] = 0;
    for (int ion = 0; ion < MAIN_IONS; ion++) {
        float strength = allowed >> ion & 1 ? e->peaks[s->peaks[ion]].strength : 0;
        out[ion & 1] = strength > out[ion & 1] ? strength : out[ion & 1];
    }
    out[2] = !(out[0] + out[1]);
}

typedef struct {
    float score;
    uint32_t length;
    uint16_t tokens[MM_MOST_STEPS]; /* from N to C */
} candidate;

/* What scoring a peptide may also tell. Any of the pointers may be NULL. */
typedef struct {
    mm_step *steps;
    uint64_t *used; /* 4 words: a bit for each peak that is a b or y ion */
    float *peptide_features, *site_features;
} details;

float mm_score_candidate(evidence *e, const candidate *c, details out);

/* The value of a token's immonium ion, or 0 if it has none. */
static inline float immonium_of(const evidence *e, const mm_token *t) {
    uint8_t at = peak_at(e, (float)(t->mass - CARBON_MONOXIDE + PROTON));
    return at == NO_PEAK ? 0 : 0.5f + e->peaks[at].strength;
}

#endif
