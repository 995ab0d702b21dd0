/* All that differs between the scores. Each is a sum over pairs of peaks, of a share that depends
 * on the two weights alone, grows with both, and sums to at most 1. */
#ifndef MM_SCORES_H
#define MM_SCORES_H

#include "index/postings.h"
#include "search.h"

/* A posting has a code for each of two weights: the cosine's, and entropy similarity's. */
static inline int uses_cosine_weights(mm_score score) {
    return score == MM_COSINE;
}

static inline double weight_for(mm_score score, const mm_summary *summary, float weight) {
    return uses_cosine_weights(score) ? cosine_weight(summary, weight) : weight;
}

/* What a pair of weights adds. a_log_a is a × log2(a), which a query works out once. */
static inline double share_of(mm_score score, double a, double a_log_a, double b) {
    return score == MM_COSINE ? a * b : ((a + b) * log2(a + b) - a_log_a - b * log2(b)) / 2;
}

/* For pruning: the peak's part of a quantity that sums to 1 over its spectrum. */
static inline double mass_of(mm_score score, double weight) {
    return uses_cosine_weights(score) ? weight * weight : weight;
}

/* For pruning: the share of masses a and b, and how fast it grows with b. */
static inline double share_of_masses(mm_score score, double a, double b, double *slope) {
    if (score == MM_COSINE) {
        *slope = sqrt(a / b) / 2;
        return sqrt(a * b);
    }
    *slope = log2((a + b) / b) / 2;
    return a * log2((a + b) / a) / 2 + b * *slope;
}

/* In hybrid mode, as in matchms, the cosine lets shifted and unshifted pairs compete as equals, and
 * does not shift precursors that agree. Flash entropy search takes the unshifted pairs first. */
static inline int shifts_as_matchms(mm_score score) {
    return score == MM_COSINE;
}

#endif
