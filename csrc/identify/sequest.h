/* What the kernels of database search share. */
#ifndef MM_SEQUEST_H
#define MM_SEQUEST_H

#include "common/masses.h"
#include "identify.h"

/* A c ion is a b ion and ammonia. A z ion is a y ion less this, which is NH2. */
#define Y_TO_Z 16.01872407

static inline int32_t bin_of(double mz, const mm_model *model) {
    double place = mz / model->width + 1 - model->offset;
    return place > 0 ? (int32_t)place : 0;
}

static inline uint32_t letter_bit(uint8_t letter) {
    return 1u << ((letter - 'A') & 31);
}

/* Leucine, isoleucine and J weigh the same. */
static inline uint8_t as_leucine(uint8_t letter) {
    return letter == 'I' || letter == 'J' ? 'L' : letter;
}

/* Sp = intensity × matched × (1 + β) × (1 + ρ) / predicted, as Eng et al. define it. */
static inline double sp_of(double intensity, uint32_t matched, uint32_t consecutive,
                           uint32_t predicted, uint32_t immonium, uint32_t letters) {
    int agreeing = __builtin_popcount(immonium & letters) - __builtin_popcount(immonium & ~letters);
    return predicted
               ? intensity * matched * (1 + 0.075 * consecutive) * (1 + 0.15 * agreeing) / predicted
               : 0;
}

/* The highest first, and of equal ones the lowest bin. */
void mm_order_by_height(mm_bin *bins, size_t count);

#endif
