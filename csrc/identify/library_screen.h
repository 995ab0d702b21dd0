/* In a large library, most candidates are ruled out by their sequence, and their peaks are never
 * read. A decoy takes this test by itself, just as its target does, so their chances stay equal. */
#ifndef MM_LIBRARY_SCREEN_H
#define MM_LIBRARY_SCREEN_H

#include "library_peaks.h"
#include "library_peptide.h"

#define MARK_BITS (8 * sizeof((mm_library_peaks *)0)->marks)
#define LONG_PEPTIDE 8 /* needs three ions, and a shorter one two */

static inline size_t step_of(double mz, double steps_per_dalton) {
    double step = mz * steps_per_dalton;
    return step > 0 && step < 1e15 ? (size_t)(int64_t)step : 0;
}

static inline void mark_peaks(mm_library_peaks *peaks, double tolerance) {
    for (size_t i = 0; i < peaks->count; i++) {
        double reach = tolerance + 1e-6 * peaks->mz[i];
        size_t last = step_of(peaks->mz[i] + reach, 2 / tolerance);
        for (size_t step = step_of(peaks->mz[i] - reach, 2 / tolerance); step <= last; step++)
            peaks->marks[step % MARK_BITS / 8] |= (uint8_t)(1 << step % 8);
    }
}

static inline void fetch_marks(const mm_library_peaks *peaks) {
    for (size_t at = 0; at < sizeof peaks->marks; at += 64)
        __builtin_prefetch(peaks->marks + at);
}

/* Of the b and y ions but the first and the last, singly charged, and doubly if the precursor has
 * three charges or more. */
static inline int has_some_ions(const library_peptide *p, const double *prefixes, int charge,
                                const mm_library_peaks *query, double tolerance) {
    double marked[4 * MM_LIBRARY_LENGTH], steps_per_dalton = 2 / tolerance;
    size_t count = 0, needed = p->length < LONG_PEPTIDE ? 2 : 3, found = 0;
    for (double share = 1; share >= (charge > 2 ? 0.5 : 1); share /= 2)
        for (size_t cut = 2; cut + 1 < p->length; cut++)
            for (int is_y = 0; is_y < 2; is_y++) {
                double mass = is_y ? p->mass - prefixes[cut] : prefixes[cut];
                marked[count] = mass * share + PROTON;
                size_t step = step_of(marked[count], steps_per_dalton) % MARK_BITS;
                count += query->marks[step / 8] >> step % 8 & 1;
            }
    for (size_t i = 0; found < needed && found + count - i >= needed; i++)
        found += strongest_near(query, (float)marked[i], (float)tolerance) >= 0;
    return found >= needed;
}

#endif
