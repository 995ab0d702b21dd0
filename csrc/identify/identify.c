/* Database search of many spectra in one walk over the peptides.
 *
 * Each form of each peptide, and its decoy, is scored against the spectra whose precursor it fits,
 * by table lookups. A spectrum keeps its best few, and those are then scored by HiXCorr itself. The
 * tables differ from it only in rounding, and in counting twice a bin that two ions share.
 */
#include "isomers.h"
#include "picking.h"
#include "score_table.h"

#include <stdlib.h>
#include <string.h>

enum { CELLS_PER_DALTON = 32, LANES = 8, CHANCE_SCORES = 2000 };
enum { MOST_IONS = 8 * (MM_MAX_LENGTH + LANES) * 2 };
static const double XCORR_PER_SHARE = 50.0 / 1e4 / SHARE_SCALE;

typedef double doubles __attribute__((vector_size(8 * LANES)));
typedef int32_t integers __attribute__((vector_size(4 * LANES)));

typedef struct {
    score_table table;
    float least; /* the score that a match needs to be kept */
    uint32_t charges, immonium;
    mm_search_entry *entry;
    mm_match *matches;
    uint32_t *histogram;
    mm_bin *observed, *reduced;
    size_t observed_count, reduced_count;
} target;

typedef struct {
    double low, high;
    target *target;
} mass_window;

/* A peptide's ions in bins, for one charge after another, made as they are needed. */
typedef struct {
    uint32_t bins[MOST_IONS], lost[MOST_IONS];
    size_t lost_count;
    uint32_t charges;
} ions;

typedef struct {
    const mm_identify_options *options;
    double per_dalton;
    mass_window *windows; /* by low, and ended by one that is out of reach */
    uint32_t *cells;      /* the first window that reaches each cell of mass */
    ions ions[4];         /* of the peptide and of its decoy: b and y, and then c and z */
    double modified[MM_MAX_LENGTH + 1 + PREFIX_PADDING];
} search;

/* Of equal scores the lower hash wins, which favours neither targets nor decoys. Of equal peptides
 * the first target stays. */
static void keep(const search *s, const walk *w, target *t, float score, int is_decoy) {
    mm_match m = w->match, *matches = t->matches;
    m.rough = score;
    m.is_decoy = (uint8_t)is_decoy;
    m.hash = hash_of(w->database, &m);
    uint32_t count = t->entry->kept, at = count;
    for (uint32_t i = 0; i < count; i++) {
        if (matches[i].hash != m.hash)
            continue;
        m.rough = matches[i].rough;
        if (matches[i].is_decoy && !is_decoy)
            matches[i] = m;
        return;
    }
    while (at && (score > matches[at - 1].rough ||
                  (score == matches[at - 1].rough && m.hash < matches[at - 1].hash)))
        at--;
    if (at == s->options->keep)
        return;
    t->entry->kept = count += count < s->options->keep;
    memmove(matches + at + 1, matches + at, (count - 1 - at) * sizeof *matches);
    matches[at] = m;
    t->least = count == s->options->keep ? matches[count - 1].rough : t->least;
}

/* ---- Scoring by table. ---- */

/* Fragments that weigh base + sign × masses[i], as bins, each clamped to 0 to the limit. */
INLINE void to_bins(const search *s, const double *masses, size_t count, double base, double sign,
                    uint32_t charge, int32_t limit, uint32_t *out) {
    double scale = s->per_dalton / charge;
    double shift = base * scale + PROTON * s->per_dalton + 1 - s->options->model.offset;
    for (size_t i = 0; i < count; i += LANES) {
        doubles some;
        memcpy(&some, masses + i, sizeof some);
        integers bins = __builtin_convertvector(some * (sign * scale) + shift, integers);
        bins &= (bins > 0) & (bins <= limit);
        memcpy(out + i, &bins, sizeof bins);
    }
}

/* The b fragments weigh base + sign × masses[i]. A decoy's are the same masses seen from behind. */
typedef struct {
    const double *masses;
    double base, sign, total;
    size_t cuts;
} ladder;

INLINE void add_charge(const search *s, const ladder *l, ions *ions) {
    static const double losses[] = {AMMONIA, WATER, CARBON_MONOXIDE};
    uint32_t *out = ions->bins + 2 * l->cuts * ions->charges++;
    int32_t limit = (int32_t)((l->total + 2) * s->per_dalton);
    to_bins(s, l->masses, l->cuts, l->base, l->sign, ions->charges, limit, out);
    to_bins(s, l->masses, l->cuts, l->total - l->base, -l->sign, ions->charges, limit,
            out + l->cuts);
    if (ions->charges > 1)
        return;
    ions->lost_count = s->options->model.losses && !s->options->by_sp ? 5 * l->cuts : 0;
    for (size_t k = 0; k < 5 && ions->lost_count; k++) {
        double base = (k < 3 ? l->base : l->total - l->base) - losses[k % 3];
        to_bins(s, l->masses, l->cuts, base, k < 3 ? l->sign : -l->sign, 1, limit,
                ions->lost + k * l->cuts);
    }
}

INLINE int32_t sum_of_shares(const score_table *table, const uint32_t *bins, size_t count) {
    int32_t sum = 0;
    size_t i = 0;
    for (; i + 2 <= count; i += 2) {
        sum += share_at(table, bins[i]) + share_at(table, bins[i + 1]);
        __asm__("" : "+r"(sum)); /* gathers, which the compiler would choose, are slower */
    }
    return sum + (i < count ? share_at(table, bins[i]) : 0);
}

static float sp_by_table(const target *t, const uint32_t *bins, size_t cuts, uint32_t letters) {
    uint32_t matched = 0, consecutive = 0, sum = 0;
    for (size_t series = 0; series < 2 * t->charges; series++) {
        uint32_t was_there = 0;
        for (size_t i = 0; i < cuts; i++) {
            uint32_t share = (uint32_t)share_at(&t->table, *bins++), is_there = share > 0;
            sum += share;
            matched += is_there;
            consecutive += is_there & was_there;
            was_there = is_there;
        }
    }
    uint32_t predicted = (uint32_t)(2 * t->charges * cuts);
    return (float)sp_of((double)sum / SHARE_SCALE, matched, consecutive, predicted, t->immonium,
                        letters);
}

static inline void count_score(target *t, float xcorr) {
    int32_t step = (int32_t)(xcorr * MM_HISTOGRAM_STEPS);
    t->histogram[step < 0 ? 0 : step < MM_HISTOGRAM_BINS ? step : MM_HISTOGRAM_BINS - 1]++;
}

INLINE float score(const search *s, target *t, const ladder *l, ions *ions, uint32_t letters) {
    while (ions->charges < t->charges) {
        ladder own = *l;
        own.base += t->entry->is_etd * AMMONIA;
        own.total += t->entry->is_etd * (AMMONIA - Y_TO_Z);
        add_charge(s, &own, ions);
    }
    if (s->options->by_sp)
        return sp_by_table(t, ions->bins, l->cuts, letters);
    int32_t sum = 5 * sum_of_shares(&t->table, ions->bins, 2 * l->cuts * t->charges) +
                  sum_of_shares(&t->table, ions->lost, ions->lost_count);
    float xcorr = (float)sum * (float)(XCORR_PER_SHARE / 5);
    count_score(t, xcorr);
    return xcorr;
}

INLINE void visit(walk *w, void *context) {
    search *s = context;
    const mm_match *m = &w->match;
    const mass_window *at = s->windows + s->cells[(size_t)(m->mass * CELLS_PER_DALTON)];
    while (at->low <= m->mass && at->high < m->mass)
        at++;
    if (at->low > m->mass || is_cancelled(w->stop))
        return;

    const double *prefix = w->prefix;
    double n_term = m->n_term;
    size_t length = m->length;
    if (m->mod_count) {
        prefix = memcpy(s->modified, w->prefix, (length + 1) * sizeof *prefix);
        for (size_t k = 0; k < m->mod_count; k++) {
            size_t slot = m->slots >> 8 * k & 255;
            double mass = w->database->variable[m->mods >> 8 * k & 255].mass;
            n_term += slot ? 0 : mass;
            for (size_t i = slot; slot && i <= length; i++)
                s->modified[i] += mass;
        }
    }
    int decoys = w->database->decoys;
    double mirror = decoys == 1 ? prefix[length - 1] : prefix[1] + prefix[length];
    const ladder ladders[2] = {
        {prefix + 1, n_term, 1, m->mass, length - 1},
        {prefix + (decoys == 1 ? 0 : 2), n_term + mirror, -1, m->mass, length - 1},
    };
    s->ions[0].charges = s->ions[1].charges = s->ions[2].charges = s->ions[3].charges = 0;
    for (; at->low <= m->mass; at++) {
        if (at->high < m->mass)
            continue;
        target *t = at->target;
        for (int is_decoy = 0; is_decoy <= !!decoys; is_decoy++) {
            float value = score(s, t, ladders + is_decoy, s->ions + 2 * t->entry->is_etd + is_decoy,
                                w->letters);
            t->entry->candidates++;
            if (value >= t->least)
                keep(s, w, t, value, is_decoy);
        }
    }
}

/* A spectrum with few candidates is also scored against random peptides of its mass, so that the
 * tail of its chance scores can be fitted. They depend on nothing but that mass. */
INLINE void add_chance_scores(search *s, const mm_database *d, target *t) {
    static const uint8_t common[] =
        "AAAAACDDDDEEEEFFFGGGGGHIIIIKKKLLLLLLMNNNPPPQQQRRRSSSSTTTTVVVVWYY";
    double mass = t->entry->mass, *prefix = s->modified;
    uint64_t state = (uint64_t)(mass * 1e3);
    for (uint64_t count = t->entry->candidates; count < CHANCE_SCORES; count++) {
        size_t cuts = 0;
        for (double sum = 0; cuts < MM_MAX_LENGTH; prefix[cuts++] = sum) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            if ((sum += d->masses[common[state >> 58]]) > mass - WATER - 57)
                break;
        }
        s->ions->charges = 0;
        score(s, t, &(ladder){prefix, 0, 1, mass, cuts}, s->ions, 0);
    }
}

/* The score of one ion, at each charge that the spectrum's fragments may have. */
static int32_t ion_share(const search *s, const target *t, double mass) {
    int32_t sum = 0;
    for (uint32_t z = 1; z <= t->charges && mass > 0 && mass < t->entry->mass; z++)
        sum += share_at(&t->table, (uint32_t)bin_of(mass / z + PROTON, &s->options->model));
    return sum;
}

/* Put what the precursor weighs beyond a form on its best residue, unless that is an isotope. */
static float score_shifted(const search *s, const mm_database *d, const target *t, mm_match *m) {
    static const float PRICE_OF_A_SHIFT = 0.3f;
    const mm_search_entry *e = t->entry;
    double prefix[MM_MAX_LENGTH + 1], shift = e->mass - m->mass,
                                      steps = round(shift / ISOTOPE_STEP);
    int is_plain = steps >= s->options->lowest_isotope && steps <= s->options->highest_isotope &&
                   fabs(shift - steps * ISOTOPE_STEP) <= e->tolerance;
    mm_peptide p = spell_out(d, m, prefix);
    shift = is_plain ? 0 : shift;
    int32_t sum = 0, gain = 0,
            best_gain = 0; /* with the shift on the first residue, and moved on */
    m->site = !is_plain;
    for (size_t cut = 1; cut < p.length; cut++) {
        double b = prefix[cut] + p.n_term + e->is_etd * AMMONIA,
               y = m->mass - prefix[cut] - p.n_term - e->is_etd * Y_TO_Z;
        int32_t before = ion_share(s, t, b + shift) + ion_share(s, t, y);
        sum += before;
        gain += is_plain ? 0 : ion_share(s, t, b) + ion_share(s, t, y + shift) - before;
        if (gain > best_gain)
            best_gain = gain, m->site = (uint8_t)(cut + 1);
    }
    m->shift = (float)shift;
    return (float)((sum + best_gain) * XCORR_PER_SHARE) - !is_plain * PRICE_OF_A_SHIFT;
}

static mm_status search_open(search *s, walk *w, target *t, picks *picked) {
    mm_bin *peaks = malloc((t->observed_count + 1) * sizeof *peaks);
    if (!peaks)
        return MM_NO_MEMORY;
    memcpy(peaks, t->observed, t->observed_count * sizeof *peaks);
    mm_status status = pick(picked, s->options, t->entry, peaks, t->observed_count);
    free(peaks);
    for (size_t i = 0; i < picked->count && !status; i++) {
        if (!is_sound(w->database, picked->forms[i]))
            return MM_DAMAGED;
        w->match = *picked->forms[i];
        float value = score_shifted(s, w->database, t, &w->match);
        if (value >= t->least)
            keep(s, w, t, value, w->match.is_decoy != 0);
    }
    add_chance_scores(s, w->database, t);
    t->entry->candidates = picked->in_window;
    return status;
}

INLINE void score_all(search *s, walk *w, target *targets, size_t count) {
    walk_database(w, visit, s);
    for (target *t = targets; t < targets + count && !s->options->by_sp; t++)
        if ((t->entry->kept || s->options->always_chance) && !is_cancelled(w->stop))
            add_chance_scores(s, w->database, t);
}

COMPILE_FOR_KERNELS(score_all, (search * s, walk *w, target *targets, size_t count),
                    (s, w, targets, count))

/* ---- Before and after the walk. ---- */

static int by_low(const void *left, const void *right) {
    const mass_window *a = left, *b = right;
    return (a->low > b->low) - (a->low < b->low);
}

static int by_xcorr(const void *left, const void *right) {
    const mm_match *a = left, *b = right;
    return a->xcorr != b->xcorr ? (a->xcorr < b->xcorr ? 1 : -1)
                                : (a->hash > b->hash) - (a->hash < b->hash);
}

/* Returns the number of windows. Those of one spectrum that overlap are made one. */
static size_t add_windows(const mm_identify_options *options, target *t, mass_window *out) {
    size_t count = 0;
    for (int32_t isotope = options->highest_isotope; isotope >= options->lowest_isotope;
         isotope--) {
        double middle = t->entry->mass - isotope * ISOTOPE_STEP, reach = t->entry->tolerance;
        if (!count || middle - reach > out[count - 1].high)
            out[count++] = (mass_window){middle - reach, 0, t};
        out[count - 1].high = middle + reach;
    }
    return count;
}

static int prepare(target *t, const mm_identify_options *options, const float *mz,
                   const float *intensity, double heaviest) {
    mm_search_entry *e = t->entry;
    const mm_model *model = &options->model;
    size_t peaks = (size_t)e->peaks,
           bins = (size_t)((fmax(heaviest, e->mass) + 4) / model->width) + 2;
    if (!(t->observed = malloc((2 * peaks + 1) * sizeof *t->observed)))
        return 0;
    t->reduced = t->observed + peaks;
    mz += e->first_peak;
    intensity += e->first_peak;
    t->observed_count = mm_observed(peaks, mz, intensity, e->precursor_mz,
                                    e->mass + BEYOND_PRECURSOR, model, t->observed);
    t->reduced_count =
        mm_reduce(peaks, mz, intensity, e->precursor_mz, model, t->reduced, &t->immonium);
    t->charges = fragment_charges(model, e->charge);
    t->least = -INFINITY;
    e->kept = 0;
    e->candidates = 0;
    return options->by_sp
               ? mm_sp_table(t->reduced, t->reduced_count, bins, &t->table)
               : mm_xcorr_table(t->observed, t->observed_count, model->flanks, bins, &t->table);
}

typedef struct {
    const target *target;
    const mm_database *database;
    const mm_model *model;
    mm_bin *theory;
} exact_scorer;

static void score_exactly(mm_match *m, void *context) {
    const exact_scorer *scorer = context;
    const target *t = scorer->target;
    double prefix[MM_MAX_LENGTH + 1];
    mm_peptide p = spell_out(scorer->database, m, prefix);
    p.fragment_charges = t->charges;
    p.n_term += t->entry->is_etd * AMMONIA;
    p.c_term -= t->entry->is_etd * Y_TO_Z;
    size_t count = mm_theoretical(&p, scorer->model, scorer->theory);
    m->xcorr =
        (float)(mm_hixcorr(scorer->theory, count, t->observed, t->observed_count, MM_LAGS) / 1e4);
    m->sp = (float)mm_preliminary_score(t->reduced, t->reduced_count, t->immonium, &p,
                                        scorer->model, &m->matched_ions);
}

static void order_by_xcorr(target *t, exact_scorer *scorer, int counts_scores) {
    for (mm_match *m = t->matches; m < t->matches + t->entry->kept; m++) {
        score_exactly(m, scorer);
        if (counts_scores)
            count_score(t, m->xcorr);
    }
    qsort(t->matches, t->entry->kept, sizeof *t->matches, by_xcorr);
}

static mm_status index_windows(search *s, walk *w, size_t count) {
    qsort(s->windows, count, sizeof *s->windows, by_low);
    s->windows[count] = (mass_window){INFINITY, INFINITY, NULL};
    w->low = s->windows->low;
    size_t cells = (size_t)(w->high * CELLS_PER_DALTON) + 1;
    if (!(s->cells = malloc(cells * sizeof *s->cells)))
        return MM_NO_MEMORY;
    for (uint32_t cell = 0, first = 0; cell < cells; s->cells[cell++] = first)
        while (s->windows[first].high * CELLS_PER_DALTON < cell)
            first++;
    return MM_OK;
}

mm_status mm_identify(const mm_database *database, const mm_identify_options *options,
                      const float *mz, const float *intensity, mm_search_entry *entries,
                      size_t count, const int32_t *stop, mm_match *matches, mm_standing *standings,
                      uint32_t *histograms, uint64_t *capped) {
    size_t isotopes = (size_t)(options->highest_isotope - options->lowest_isotope + 1), windows = 0;
    mm_status status = MM_OK;
    search *s = calloc(1, sizeof *s);
    walk *w = calloc(1, sizeof *w);
    target *targets = calloc(count + 1, sizeof *targets);
    mm_bin *theory = malloc(MM_MAX_LENGTH * MM_BINS_PER_RESIDUE * sizeof *theory);
    int has_memory = s && w && targets && theory &&
                     (s->windows = malloc((count * isotopes + 1) * sizeof *s->windows));
    for (size_t e = 0; e < count && has_memory; e++) {
        target *t = targets + e;
        *t = (target){.entry = entries + e,
                      .matches = matches + e * options->keep,
                      .histogram = histograms + e * MM_HISTOGRAM_BINS};
        memset(t->histogram, 0, MM_HISTOGRAM_BINS * sizeof *t->histogram);
        windows += add_windows(options, t, s->windows + windows);
        double heaviest = fmin(s->windows[windows - 1].high, database->max_mass);
        w->high = fmax(w->high, heaviest);
        has_memory = prepare(t, options, mz, intensity, heaviest);
    }
    if (has_memory && (has_memory = !index_windows(s, w, windows))) {
        s->options = options;
        s->per_dalton = 1 / options->model.width;
        w->database = database;
        w->stop = stop;
        picks *picked = options->blocks ? malloc(sizeof *picked) : NULL;
        if (!options->blocks)
            FOR_KERNEL(options->kernel, score_all)(s, w, targets, count);
        for (size_t e = 0; options->blocks && e < count && !status && !is_cancelled(stop); e++)
            status = picked ? search_open(s, w, targets + e, picked) : MM_NO_MEMORY;
        free(picked);
        *capped = w->capped;
        for (size_t e = 0; e < count && !status && !is_cancelled(stop); e++) {
            exact_scorer scorer = {targets + e, database, &options->model, theory};
            order_by_xcorr(targets + e, &scorer, options->by_sp);
            status =
                mm_settle_isomers(database, options, mz, intensity, entries + e, targets[e].matches,
                                  standings + e * options->keep, score_exactly, &scorer);
        }
    }
    for (size_t e = 0; targets && e < count; e++) {
        free(targets[e].table.pages);
        free(targets[e].observed);
    }
    if (s) {
        free(s->windows);
        free(s->cells);
    }
    free(s);
    free(w);
    free(targets);
    free(theory);
    return !has_memory ? MM_NO_MEMORY : is_cancelled(stop) ? MM_CANCELLED : status;
}
