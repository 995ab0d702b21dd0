/* The chance that a stretch of an answer is right: a logistic model of the cuts around it. */
#include "denovo.h"

#include <math.h>
#include <string.h>

static const double SCORE_OF_AN_END = 1.5;

void mm_confidences(const mm_step *steps, size_t count, const uint32_t *stops, size_t stretches,
                    double behind, const double *weights, double *features, double *chances) {
    /* Cut i lies before residue i. */
    double sites[MM_MOST_STEPS + 1], shared[MM_MOST_STEPS + 1], mean = 0, seen = 0;
    sites[0] = sites[count] = SCORE_OF_AN_END;
    shared[0] = 1;
    for (size_t i = 0; i < count; i++)
        shared[i + 1] = steps[i].cut_agreement;
    for (size_t i = 1; i < count; i++) {
        mean += sites[i] = fmax(-6, fmin(6, steps[i - 1].site)) / 4;
        seen += steps[i - 1].is_seen;
    }
    for (size_t k = 0, start = 0; k < stretches; start = stops[k++]) {
        size_t stop = stops[k];
        double agreement =
            stop == start + 1 ? steps[start].agreement : fmin(shared[start], shared[stop]);
        const double row[MM_CONFIDENCE_FEATURES] = {
            /* of the whole answer */
            1,
            mean / (double)(count - 1),
            seen / (double)(count - 1),
            log((double)count / 12),
            behind > 0,
            fmin(behind, 3),
            /* of the stretch */
            agreement,
            log((agreement + 0.002) / (1.002 - agreement)) / 4,
            fmin(sites[start], sites[stop]),
            fmax(sites[start], sites[stop]),
            sites[start - (start > 0)] + sites[stop + (stop < count)],
            (!start || steps[start - 1].is_seen) && steps[stop - 1].is_seen,
            (double)(start + stop) / (double)count - 1,
            !start,
            stop == count,
            agreement * (behind > 0),
        };
        if (features)
            memcpy(features + k * MM_CONFIDENCE_FEATURES, row, sizeof row);
        if (!weights)
            continue;
        double logit = 0;
        for (size_t f = 0; f < MM_CONFIDENCE_FEATURES; f++)
            logit += row[f] * weights[f];
        chances[k] = nearbyint(1000 / (1 + exp(-logit))) / 1000;
    }
}
