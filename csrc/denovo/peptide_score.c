/* The score of a whole peptide: its sites, with each peak used once, and weighted features. */
#include "evidence.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { S = 2, P = 3, T = 5, N = 8, D = 9, Q = 10, K = 11, E = 12, H = 14, R = 16 };
enum { BASIC = 1 << K | 1 << R | 1 << H, LOSES_WATER = 1 << S | 1 << T | 1 << D | 1 << E };
enum { LOSES_AMMONIA = 1 << N | 1 << Q | 1 << K | 1 << R, LONGEST_INTERNAL = 4 };

typedef struct {
    evidence *e;
    const float *weights;
    float *features;
    float score;
    size_t length;
    const mm_token *tokens[MM_MOST_STEPS];
    double prefix[MM_MOST_STEPS + 1];
    site *sites[MM_MOST_STEPS], copies[MM_MOST_STEPS];
    uint32_t allowed[MM_MOST_STEPS];
    uint8_t is_taken[MOST_PEAKS + 1];
} scoring;

INLINE void add(scoring *s, int feature, float value) {
    s->score += s->weights[feature] * value;
    if (s->features)
        s->features[feature] += value;
}

/* Give each peak to the first ion that asks for it. */
INLINE void share_peaks(scoring *s) {
    size_t cuts = s->length - 1;
    uint32_t found = 0;
    for (size_t i = 0; i < cuts; i++) {
        s->sites[i] = mm_site_at(s->e, s->prefix[i + 1], s->prefix[s->length] - s->prefix[i + 1]);
        s->copies[i] = *s->sites[i];
        s->allowed[i] = 0;
        found |= s->copies[i].found;
    }
    memset(s->is_taken, 0, sizeof s->is_taken);
    s->is_taken[NO_PEAK] = 1;
    float explained = 0;
    for (; found; found &= found - 1)
        for (size_t i = 0, ion = (size_t)__builtin_ctz(found); i < cuts; i++) {
            uint8_t at = s->copies[i].peaks[ion];
            uint32_t is_free = !s->is_taken[at];
            s->allowed[i] |= is_free << ion;
            explained += is_free * s->e->peaks[at].strength;
            s->is_taken[at] = 1;
        }
    add(s, EXPLAINED, explained);
}

INLINE void add_sites(scoring *s, details out) {
    uint32_t after[MM_MOST_STEPS + 1], before = 0;
    after[s->length] = 0;
    for (size_t i = s->length; i--;)
        after[i] = after[i + 1] | 1u << s->tokens[i]->kind;
    float last[3] = {0}, now[3];
    for (size_t i = 0; i + 1 < s->length; i++, memcpy(last, now, sizeof now)) {
        /* A later site of this peptide may have taken this one's place in the cache. */
        site *own = s->sites[i]->key[0] == s->copies[i].key[0] ? s->sites[i] : s->copies + i;
        uint32_t allowed = s->allowed[i];
        float *row = out.site_features ? out.site_features + i * MM_SITE_FEATURES : NULL;
        float score = mm_score_site(s->e, own, allowed, row);
        s->score += score;
        summarise(s->e, own, allowed, now);
        for (int k = 0; k < 3; k++) {
            add(s, LEFT + 3 * s->tokens[i]->kind + k, now[k]);
            add(s, RIGHT + 3 * s->tokens[i + 1]->kind + k, now[k]);
        }
        if (i) {
            add(s, UNSEEN_RUN, now[2] * last[2]);
            add(s, SEEN_RUN, (1 - now[2]) * (1 - last[2]));
            add(s, Y_RUN, now[0] < last[0] ? now[0] : last[0]);
            add(s, B_RUN, now[1] < last[1] ? now[1] : last[1]);
            add(s, UNEVEN, (now[0] > 0) != (last[0] > 0));
        }
        before |= 1u << s->tokens[i]->kind;
        const uint32_t sides[2] = {after[i + 1], before};
        for (int is_b = 0; is_b < 2; is_b++) {
            add(s, WATER_FROM_ACID, allowed >> (Y_H2O + is_b) & !(sides[is_b] & LOSES_WATER));
            add(s, AMMONIA_FROM_AMIDE, allowed >> (Y_NH3 + is_b) & !(sides[is_b] & LOSES_AMMONIA));
            add(s, DOUBLY_FROM_BASE, allowed >> (Y2 + is_b) & !(sides[is_b] & BASIC));
        }
        if (out.steps) {
            out.steps[i].site = score;
            out.steps[i].is_seen = !now[2];
        }
        for (int ion = 0; out.used && ion < MAIN_IONS; ion++)
            out.used[own->peaks[ion] >> 6] |= (uint64_t)(allowed >> ion & 1)
                                              << (own->peaks[ion] & 63);
    }
}

/* How far the b and y ions lie from their own common error in ppm. */
INLINE void add_scatter(scoring *s) {
    float errors = 0, masses = 1, scatter = 0;
    for (int is_measuring = 0; is_measuring < 2; is_measuring++)
        for (size_t i = 0; i + 1 < s->length; i++)
            for (uint32_t ions = s->allowed[i] & (1 << Y | 1 << B); ions; ions &= ions - 1) {
                int ion = __builtin_ctz(ions);
                const peak *p = s->e->peaks + s->copies[i].peaks[ion];
                float error = s->copies[i].errors[ion];
                if (!is_measuring) {
                    errors += error * p->strength;
                    masses += p->mz * p->strength;
                    continue;
                }
                float off =
                    fabsf(error - errors / masses * p->mz) / (p->tolerance * (0.1f + p->mz / 2000));
                scatter += off < 1 ? off : 1;
            }
    add(s, SCATTER, scatter);
}

INLINE void add_internal(scoring *s, double mz, int kind) {
    uint8_t at = peak_at(s->e, (float)mz);
    if (s->is_taken[at])
        return;
    const peak *p = s->e->peaks + at;
    s->is_taken[at] = 1;
    add(s, INTERNAL + 2 * kind, 1 - fabsf(p->mz - (float)mz) / p->tolerance);
    add(s, INTERNAL + 2 * kind + 1, p->strength);
}

/* Fragments that have lost both ends, which are strongest where they start at proline. */
INLINE void add_internals(scoring *s) {
    for (size_t i = 1; i + 2 < s->length; i++) {
        int is_proline = s->tokens[i]->kind == P;
        for (size_t end = i + 2; end < s->length && end <= i + (LONGEST_INTERNAL << is_proline);
             end++)
            add_internal(s, s->prefix[end] - s->prefix[i] + PROTON, is_proline ? 2 : end > i + 2);
        add_internal(s, s->prefix[i + 2] - s->prefix[i] + PROTON - CARBON_MONOXIDE, 3);
    }
}

INLINE void add_residues(scoring *s) {
    uint32_t seen = 0;
    int protons = 1 - s->e->charge;
    for (size_t i = 0; i < s->length; i++) {
        const mm_token *t = s->tokens[i];
        int place = !i ? MM_FIRST : i + 1 == s->length ? MM_LAST : MM_MIDDLE;
        add(s, RESIDUE + t->kind, 1);
        add(s, FREQUENCY, FREQUENCIES[t->kind]);
        for (int k = 0; k < 2; k++)
            add(s, PRIOR + t->prior[k], !!t->prior[k]);
        if (t->cut_at == place)
            add(s, SPECIFIC, 1);
        else if (t->cut_at)
            add(s, place != MM_LAST && s->tokens[i + 1]->kind == P ? MISSED_BEFORE_P : MISSED, 1);
        protons += BASIC >> t->kind & 1;
        if (!(seen >> t->kind & 1)) {
            float immonium = immonium_of(s->e, t);
            add(s, IMMONIUM + t->kind, immonium);
            add(s, NO_IMMONIUM + t->kind, !immonium && s->e->peaks->mz < t->mass - 12);
        }
        seen |= 1u << t->kind;
    }
    add(s, LENGTH, (float)s->length);
    add(s, FIRST_BASIC, BASIC >> s->tokens[0]->kind & 1);
    add(s, FIRST_P, s->tokens[0]->kind == P);
    add(s, PROTONS + 2 + (protons < -2 ? -2 : protons > 2 ? 2 : protons), 1);
    add(s, PRECURSOR_ERROR, (float)fmin(fabs(s->prefix[s->length] / s->e->mass - 1) / 20e-6, 1));
}

float mm_score_candidate(evidence *e, const candidate *c, details out) {
    scoring s;
    s.e = e;
    s.weights = e->sequencer->peptide_weights;
    s.features = out.peptide_features;
    s.score = 0;
    s.length = c->length;
    s.prefix[0] = 0;
    for (size_t i = 0; i < s.length; i++) {
        s.tokens[i] = e->sequencer->tokens + c->tokens[i];
        s.prefix[i + 1] = s.prefix[i] + s.tokens[i]->mass;
    }
    if (s.length < 2)
        return -INFINITY;
    share_peaks(&s);
    add_sites(&s, out);
    add_scatter(&s);
    add_internals(&s);
    add_residues(&s);
    return s.score;
}

mm_status mm_score_peptides(const mm_sequencer *sequencer, const mm_scan *scan,
                            const mm_step *steps, const uint32_t *lengths, size_t count,
                            float *scores, float *peptide_features, float *site_features) {
    evidence *e = mm_gather_evidence(sequencer, scan);
    if (!e)
        return MM_NO_MEMORY;
    details out = {.peptide_features = peptide_features, .site_features = site_features};
    for (size_t row = 0; row < count; row++) {
        candidate c = {.length = lengths[row]};
        for (size_t i = 0; i < c.length; i++)
            c.tokens[i] = steps[row * MM_MOST_STEPS + i].token;
        scores[row] = mm_score_candidate(e, &c, out);
        if (peptide_features && site_features) {
            out.peptide_features += MM_PEPTIDE_FEATURES;
            out.site_features += (c.length - 1) * MM_SITE_FEATURES;
        }
    }
    free(e);
    return MM_OK;
}
