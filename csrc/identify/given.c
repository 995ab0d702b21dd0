/* Scoring peptides that a user gives, and comparing them with the matches of a database. */
#include "evidence.h"

#include <stdlib.h>

static mm_peptide given_peptide(const double *prefixes, const int64_t *spans, size_t entry) {
    size_t length = (size_t)(spans[2 * entry + 1] - spans[2 * entry]);
    return (mm_peptide){prefixes + spans[2 * entry], length, 0, 0, 0, 1};
}

mm_status mm_given_evidence(const float *mz, const float *intensity, const mm_search_entry *entries,
                            size_t count, const double *prefixes, const int64_t *spans,
                            double tolerance, double *evidence) {
    for (size_t e = 0; e < count; e++) {
        weighed_peaks peaks = peaks_of(mz, intensity, entries + e, tolerance);
        if (weigh_peaks(&peaks))
            return MM_NO_MEMORY;
        mm_peptide p = given_peptide(prefixes, spans, e);
        evidence[e] = peptide_evidence(&peaks, &p);
        free(peaks.weights);
    }
    return MM_OK;
}

/* A cut is shared if its b ions or its y ions are the same. The whole masses may differ. */
static double shared_cuts(const mm_peptide *given, const mm_peptide *other) {
    double excess =
        other->prefix[other->length] + other->n_term + other->c_term - given->prefix[given->length];
    size_t shared = 0, longer = given->length > other->length ? given->length : other->length;
    for (size_t i = 1; i < given->length; i++) {
        int is_shared = 0;
        for (size_t k = 1; k < other->length; k++) {
            double gap = other->prefix[k] + other->n_term - given->prefix[i];
            is_shared |= fabs(gap) < SAME_FRAGMENT || fabs(gap - excess) < SAME_FRAGMENT;
        }
        shared += (size_t)is_shared;
    }
    return (double)(shared + (fabs(excess) < SAME_FRAGMENT)) / (double)longer;
}

mm_status mm_given_rivals(const mm_database *database, const mm_model *model, const float *mz,
                          const float *intensity, const mm_search_entry *entries, size_t count,
                          const double *prefixes, const int64_t *spans, double tolerance,
                          const mm_match *matches, size_t each, float *xcorr, mm_rival *rivals) {
    for (size_t at = 0; at < count; at++) {
        const mm_search_entry *e = entries + at;
        weighed_peaks peaks = peaks_of(mz, intensity, e, tolerance);
        mm_peptide given = given_peptide(prefixes, spans, at), ions = given;
        mm_bin *observed =
            malloc((peaks.count + given.length * MM_BINS_PER_RESIDUE + 1) * sizeof *observed);
        if (!observed || weigh_peaks(&peaks)) {
            free(observed);
            return MM_NO_MEMORY;
        }
        mm_bin *theory = observed + peaks.count;
        size_t bins = mm_observed(peaks.count, peaks.mz, peaks.intensity, e->precursor_mz,
                                  e->mass + BEYOND_PRECURSOR, model, observed);
        ions.fragment_charges = fragment_charges(model, e->charge);
        ions.n_term = e->is_etd * AMMONIA;
        ions.c_term = -e->is_etd * Y_TO_Z;
        size_t predicted = mm_theoretical(&ions, model, theory);
        xcorr[at] = (float)(mm_hixcorr(theory, predicted, observed, bins, MM_LAGS) / 1e4);
        for (size_t k = 0; k < each && k < e->kept; k++) {
            double prefix[MM_MAX_LENGTH + 1];
            mm_peptide other = spell_out(database, matches + at * each + k, prefix);
            rivals[at * each + k] =
                (mm_rival){peptide_evidence(&peaks, &other), shared_cuts(&given, &other)};
        }
        free(observed);
        free(peaks.weights);
    }
    return MM_OK;
}

void mm_starts_in_reach(const mm_database *database, size_t first, size_t stop,
                        const uint8_t *cells, size_t cell_count, double per_dalton, uint8_t *out) {
    const uint8_t *text = database->text, *is_cut = database->is_cut;
    const double heaviest = (double)(cell_count - 1) / per_dalton;
    for (size_t start = first; start < stop; start++) {
        if (!database->may_start[start])
            continue;
        double mass = WATER;
        uint32_t missed = 0;
        /* The text ends in a '*', whose NaN ends the loop. */
        for (size_t at = start; (mass += database->masses[text[at]]) <= heaviest; at++) {
            if (!is_cut[at + 1])
                continue;
            out[start] |= cells[(size_t)(mass * per_dalton)];
            if (++missed > database->missed_cleavages)
                break;
        }
    }
}
