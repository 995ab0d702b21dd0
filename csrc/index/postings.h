/* How a cleaned peak becomes a posting, which building and searching must agree on. */
#ifndef MM_POSTINGS_H
#define MM_POSTINGS_H

#include "index.h"

#include <math.h>

static inline uint32_t bucket_of(double value, double per_dalton, uint32_t buckets) {
    double place = value * per_dalton;
    return place >= buckets ? buckets - 1 : place > 0 ? (uint32_t)place : 0;
}

static inline double cosine_weight(const mm_summary *summary, float weight) {
    double raised = summary->cosine_power == 1 ? weight : pow(weight, summary->cosine_power);
    return summary->cosine_scale * raised;
}

static inline uint32_t weight_code(double weight) {
    return weight < 1 && weight >= 0 ? (uint32_t)(sqrt(weight) * 256) & 255 : 255;
}

#endif
