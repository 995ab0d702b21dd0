/* Isomers share most of their ions, so XCorr hardly tells them apart. Here the ions in which they
 * differ decide. No step asks whether a match is a target or a decoy. */
#include "isomers.h"
#include "placements.h"

static const double SAME_EVIDENCE = 1e-6;

typedef struct {
    const mm_database *database;
    weighed_peaks peaks;
    mm_match *matches;
    mm_standing *standings;
    size_t count;
} contest;

/* Most spectra have no isomers, so their peaks are weighed only on demand. */
static mm_status with_weights(contest *c) {
    return c->peaks.weights ? MM_OK : weigh_peaks(&c->peaks);
}

static double evidence_of(contest *c, size_t at) {
    if (isnan(c->standings[at].evidence))
        c->standings[at].evidence = form_evidence(&c->peaks, c->database, c->matches + at);
    return c->standings[at].evidence;
}

static int weigh_the_same(const mm_match *a, const mm_match *b) {
    return fabs(a->mass - b->mass) < SAME_FRAGMENT && !a->site == !b->site;
}

static int are_one_sequence(const mm_database *d, const mm_match *a, const mm_match *b) {
    if (a->length != b->length)
        return 0;
    for (size_t slot = 1; slot <= a->length; slot++)
        if (as_leucine(d->text[a->start + protein_slot(d, a, slot) - 1]) !=
            as_leucine(d->text[b->start + protein_slot(d, b, slot) - 1]))
            return 0;
    return 1;
}

static int differ_only_in_sites(const mm_database *d, const mm_match *a, const mm_match *b) {
    if (!weigh_the_same(a, b) || !are_one_sequence(d, a, b) || a->mod_count != b->mod_count)
        return 0;
    unsigned paired = 0;
    for (size_t i = 0; i < a->mod_count; i++) {
        double mass = d->variable[a->mods >> 8 * i & 255].mass;
        size_t k = 0;
        while (
            k < b->mod_count &&
            (paired >> k & 1 || fabs(d->variable[b->mods >> 8 * k & 255].mass - mass) > SAME_MASS))
            k++;
        if (k == b->mod_count)
            return 0;
        paired |= 1u << k;
    }
    return 1;
}

/* They have one mass, and either one sequence or more than half of their cuts in common. */
static int are_isomers(const mm_database *d, const mm_match *a, const mm_match *b) {
    if (!weigh_the_same(a, b))
        return 0;
    if (are_one_sequence(d, a, b))
        return 1;
    double first[MM_MAX_LENGTH + 1], second[MM_MAX_LENGTH + 1];
    mm_peptide p = spell_out(d, a, first), q = spell_out(d, b, second);
    size_t shared = 0;
    for (size_t i = 1, k = 1; i < p.length && k < q.length;) {
        double gap = first[i] + p.n_term - second[k] - q.n_term;
        shared += fabs(gap) < SAME_FRAGMENT;
        i += gap < SAME_FRAGMENT;
        k += gap > -SAME_FRAGMENT;
    }
    return 2 * shared >= (p.length > q.length ? p.length : q.length);
}

/* Give the site probabilities to a match and to its other placements in the list. The best
 * placement, if it is missing and `rescore` is given, takes the place of the last of them. */
static mm_status place_sites(contest *c, size_t first, rescore_fn *rescore, void *context) {
    const mm_database *d = c->database;
    mm_match own = c->matches[first], best;
    choices choices;
    if (!list_choices(d, &own, &choices))
        return MM_OK;
    if (with_weights(c))
        return MM_NO_MEMORY;
    paths all = all_placements(&c->peaks, d, &own, &choices, &best);
    if (all.count < 2)
        return MM_OK;
    if (own.site) { /* an adduct, or a group that falls off, shifts no fragment and has no site */
        mm_match unshifted = own, unused;
        unshifted.site = 0;
        all.total = log_of_sum(all.total,
                               all_placements(&c->peaks, d, &unshifted, &choices, &unused).total);
    }
    size_t last = first;
    int has_best = 0;
    for (size_t at = first; at < c->count; at++) {
        if (!differ_only_in_sites(d, &own, c->matches + at))
            continue;
        has_best |= evidence_of(c, last = at) > all.best - SAME_EVIDENCE;
        c->standings[at].site_probability = fmin(exp(evidence_of(c, at) - all.total), 1);
    }
    if (!has_best && rescore) {
        best.hash = hash_of(d, &best);
        c->matches[last] = best;
        rescore(c->matches + last, context);
        c->standings[last].evidence = all.best;
        c->standings[last].site_probability = fmin(exp(all.best - all.total), 1);
    }
    return MM_OK;
}

/* A place keeps its XCorr and its leader. */
static void exchange(contest *c, size_t a, size_t b) {
    mm_match match = c->matches[a];
    mm_standing first = c->standings[a], second = c->standings[b];
    c->matches[a] = c->matches[b];
    c->matches[b] = match;
    c->standings[a].evidence = second.evidence;
    c->standings[a].site_probability = second.site_probability;
    c->standings[b].evidence = first.evidence;
    c->standings[b].site_probability = first.site_probability;
}

/* Gather the isomers of a leader, and sort them by evidence over the places that they hold. */
static mm_status order_isomers(contest *c, size_t leader) {
    for (size_t at = leader + 1; at < c->count; at++) {
        if (c->standings[at].leader != at ||
            !are_isomers(c->database, c->matches + leader, c->matches + at))
            continue;
        if (with_weights(c))
            return MM_NO_MEMORY;
        c->standings[at].leader = (uint32_t)leader;
    }
    for (size_t at = leader; at < c->count; at++)
        for (size_t later = at + 1; later < c->count && c->standings[at].leader == leader; later++)
            if (c->standings[later].leader == leader &&
                evidence_of(c, later) > evidence_of(c, at) + SAME_EVIDENCE)
                exchange(c, at, later);
    for (size_t at = leader + 1; at < c->count; at++)
        if (c->standings[at].leader == leader &&
            !are_one_sequence(c->database, c->matches + leader, c->matches + at))
            c->standings[leader].lead =
                fmin(c->standings[leader].lead, evidence_of(c, leader) - evidence_of(c, at));
    return MM_OK;
}

mm_status mm_settle_isomers(const mm_database *database, const mm_identify_options *options,
                            const float *mz, const float *intensity, const mm_search_entry *entry,
                            mm_match *matches, mm_standing *standings, rescore_fn *rescore,
                            void *context) {
    weighed_peaks peaks = peaks_of(mz, intensity, entry, options->ion_tolerance);
    contest c = {database, peaks, matches, standings, entry->kept};
    size_t reported = c.count < options->reported ? c.count : options->reported;
    for (uint32_t at = 0; at < c.count; at++)
        standings[at] = (mm_standing){NAN, NAN, INFINITY, matches[at].xcorr, at};
    mm_status status = MM_OK;
    rescore = options->by_sp ? NULL : rescore;
    for (size_t at = 0; at < reported && !status; at++) {
        if (isnan(standings[at].site_probability))
            status = place_sites(&c, at, rescore, context);
        if (options->by_sp || standings[at].leader != at)
            continue;
        /* An isomer of another sequence competes with its own best placement. */
        for (size_t later = at + 1; later < c.count && !status; later++)
            if (isnan(standings[later].site_probability) &&
                (matches[later].mod_count || matches[later].site) &&
                are_isomers(database, matches + at, matches + later))
                status = place_sites(&c, later, rescore, context);
        status = status ? status : order_isomers(&c, at);
    }
    free(c.peaks.weights);
    return status;
}
