/* Leaving out the longest lists of the lightest query peaks, once the hits are good enough.
 *
 * Take masses that sum to 1 in a spectrum: entropy weights, or squared cosine weights. A pair's
 * share f(a, b) is concave and grows in proportion, so pairs add at most f of their summed masses.
 * Query peaks of mass Q that are left out can pair only with the mass 1 - B that the other peaks
 * leave of a library spectrum, so they add at most f(Q, 1 - B). That lies below any tangent,
 * slack - price × B. So for every spectrum
 *
 *   score <= slack + the sum, over the pairs of the other peaks, of max(0, f(a, b) - price × b).
 *
 * The price keeps out the many spectra that spend all their mass on one or two matches.
 */
#include "scoring.h"

#include <stdlib.h>
#include <string.h>

enum { CODES = 256, MOST_PEAKS = 4096 };
static const double WHOLE = 1.0001; /* weights are floats, so their sum may pass 1 */

/* Tuned on the large library; no result depends on them. The mass left out is at most AFFORDABLE ×
 * entry³, and each unit of it must save so many postings for each spectrum. */
static const double LEAST_ENTRY = 0.3, LEAST_RISE = 0.03, AFFORDABLE = 0.45, LEAST_SAVING = 0.23;

struct peak_cost {
    double mass, postings; /* the postings of one run, for each spectrum */
    size_t peak;
};

static int by_saving(const void *left, const void *right) {
    const peak_cost *a = left, *b = right;
    double ours = a->postings / a->mass, theirs = b->postings / b->mass;
    return (ours < theirs) - (ours > theirs);
}

/* Run w belongs to peak w % peaks. */
static int list_costs(pruning *p, const scorer *query, const posting_run *runs, size_t count,
                      double spectra) {
    size_t peaks = query->count;
    if (!(p->costs = malloc(peaks * (sizeof *p->costs + CODES * sizeof *p->bounds))))
        return 0;
    p->bounds = (uint16_t *)(p->costs + peaks);
    for (size_t peak = 0; peak < peaks; peak++) {
        double weight = query->peaks[peak].weight, postings = 0;
        for (size_t w = peak; w < count; w += peaks)
            postings += (double)(runs[w].stop - runs[w].start);
        double mass = mass_of(query->options->score, weight);
        p->costs[peak] = (peak_cost){mass + 1e-9, postings * peaks / count / spectra, peak};
    }
    qsort(p->costs, peaks, sizeof *p->costs, by_saving);
    return 1;
}

/* Set the slack, and return the price, by the tangent at a mass that good hits leave unpaired. */
static double tangent(mm_score score, double a, double entry, double *slack) {
    double b = fmin(a + 1.02 - entry, 1), price, share = share_of_masses(score, a, b, &price);
    *slack = share + price * (WHOLE - b);
    return price;
}

static void charge(pruning *p, const scorer *query, double price, posting_run *runs, size_t count) {
    uint16_t prices[CODES];
    for (int code = 0; code < CODES; code++) {
        float least = (float)(code * code) / (CODES * CODES); /* of the weights with this code */
        least = (float)mass_of(query->options->score, least);
        prices[code] = (uint16_t)(least * (float)(price * MM_BOUND_SCALE * 0.999));
    }
    for (const peak_cost *cost = p->costs + p->left_out; cost < p->costs + query->count; cost++) {
        const uint16_t *restrict plain = bounds_of(query, query->peaks + cost->peak);
        uint16_t *restrict own = p->bounds + CODES * cost->peak;
        for (int code = 0; code < CODES; code++)
            own[code] = plain[code] > prices[code] ? plain[code] - prices[code] : 0;
        for (size_t w = cost->peak; w < count; w += query->count)
            runs[w].bounds = own;
    }
}

int mm_prune(pruning *p, const scorer *query, double entry, posting_run *runs, size_t count,
             uint32_t spectra) {
    if (p->is_abandoned || entry < LEAST_ENTRY || entry > 1 || entry < p->entry + LEAST_RISE ||
        query->count > MOST_PEAKS ||
        (!p->costs && !list_costs(p, query, runs, count, spectra + 1.0)))
        return 0;
    p->entry = entry;
    size_t before = p->left_out;
    double affordable = AFFORDABLE * entry * entry * entry, slack;
    for (size_t at = before; at < query->count; at++) {
        peak_cost cost = p->costs[at];
        if (p->mass + cost.mass > affordable || cost.postings < LEAST_SAVING * cost.mass)
            continue;
        tangent(query->options->score, p->mass + cost.mass, entry, &slack);
        if (slack > 0.9 * entry) /* a spectrum whose sum is 0 must stay out of reach */
            continue;
        memmove(p->costs + p->left_out + 1, p->costs + p->left_out,
                (at - p->left_out) * sizeof cost);
        p->costs[p->left_out++] = cost;
        p->mass += cost.mass;
        for (size_t w = cost.peak; w < count; w += query->count)
            runs[w].stop = runs[w].start;
    }
    if (p->left_out > before)
        charge(p, query, tangent(query->options->score, p->mass, entry, &p->slack), runs, count);
    return p->left_out > before;
}
