/* Spectra against the entries of a spectral library. An entry's decoy has the same peaks, but those
 * that are ions of its peptide are moved to a shuffled sequence (Lam et al., 2010). */
#include "library_peaks.h"
#include "library_peptide.h"
#include "library_screen.h"

#define OTHER_WEIGHT 0.3f /* of a peak that is no ion of the peptide, and may be another's */
#define LOWEST_MULTIPLY_CHARGED 400.0f /* in m/z */
#define ISOLATION_REACH 3.0            /* in m/z */
#define ISOTOPE_ACCURACY 1e-5          /* as a share of the mass */
#define LEAD_OVER_UNSHIFTED 3.0f       /* odds of 20 to 1 */
#define SITE_TRUST 0.7f
#define CROWDING 4.0 /* fragments lie near whole masses, so accurate ones meet more often */

/* The isotope peak and the losses of water and ammonia, which count only beside their ion. */
static const double SATELLITES[] = {ISOTOPE_STEP, -WATER, -AMMONIA};

/* Many peptides share a short fragment and its complement, whatever label makes it heavy. This is
 * the most that one can tell, by its residues. The last residue is nearly always K or R. */
static const float MOST_RARITY[] = {0, 1.5f, 3, 4.5f};

/* Whole TMT, TMTpro and iTRAQ labels, which every labelled peptide gives. */
static const float LABEL_IONS[] = {145.1093f, 230.1702f, 248.1808f, 305.2144f};

typedef struct {
    double offset; /* from the mass of the plain b or y ion */
    float weight, if_found, if_missed, most_rarity;
    uint8_t cut, is_y, charge, is_satellite;
} ion;

typedef struct {
    library_peptide peptide;
    mm_library_peaks peaks;
    uint8_t is_ion[MM_LIBRARY_PEAKS];
    ion ions[MM_LIBRARY_PEAKS];
    size_t ion_count;
    uint16_t main_ions;
    float norm, ion_norm;
    double prefixes[1 + MM_LIBRARY_DECOYS][MM_LIBRARY_LENGTH]; /* the target's first, by cut */
    int competes[1 + MM_LIBRARY_DECOYS];
} entry;

void mm_text_masses(const mm_peptide_texts *peptides, size_t count, double *masses) {
    library_peptide peptide;
    for (size_t i = 0; i < count; i++)
        masses[i] = read_peptide(peptides, i, &peptide) ? peptide.mass : NAN;
}

void mm_decoy_order(const uint8_t *letters, size_t length, int number, uint8_t *order) {
    if (length && length <= MM_LIBRARY_LENGTH)
        decoy_order(letters, length, number, order);
}

/* A true ion meets the peak of rank r with a chance that falls as 1 / r. A false one meets every
 * peak alike, except that light fragments are common to many peptides. */
static void weigh_query(mm_library_peaks *peaks, double mass, double tolerance) {
    double squares = 0, harmonic = 0, width = fmin(2 * tolerance * CROWDING, 1);
    double span = fmin(fmax(mass, 500), 1500);
    for (size_t k = 0; k < sizeof LABEL_IONS / sizeof *LABEL_IONS; k++) {
        int peak = strongest_near(peaks, LABEL_IONS[k], 0.01f);
        if (peak >= 0)
            peaks->weight[peak] *= 1e-3f;
    }
    for (size_t i = 0; i < peaks->count; i++) {
        squares += (double)peaks->weight[i] * peaks->weight[i];
        harmonic += 1.0 / (i + 5);
    }
    for (size_t i = 0; i < peaks->count; i++) {
        uint32_t rank = 4;
        for (size_t other = 0; other < peaks->count; other++)
            rank += peaks->weight[other] >= peaks->weight[i];
        double lightness = 400.0 / peaks->mz[i];
        double chance = width / span * (1 + lightness * lightness);
        peaks->rarity[i] = (float)-log(rank * harmonic * chance);
    }
    for (size_t i = 0; i < peaks->count; i++)
        peaks->weight[i] = (float)(peaks->weight[i] / sqrt(squares));
}

void mm_prepare_library_queries(const int64_t *offsets, const float *mz, const float *intensity,
                                const mm_library_query *queries, size_t count, double tolerance,
                                mm_library_peaks *out) {
    memset(out, 0, count * sizeof *out);
    for (size_t i = 0; i < count; i++) {
        const int64_t *ends = offsets + queries[i].spectrum;
        raw_peaks raw = {mz + *ends, intensity + *ends, (size_t)(ends[1] - *ends), 1, 0.5, 0};
        choose_peaks(&raw, queries[i].mass, queries[i].charge, out + i);
        weigh_query(out + i, queries[i].mass, tolerance);
        mark_peaks(out + i, tolerance);
    }
}

static inline float ion_mz(const entry *e, int decoy, const ion *one, double shift) {
    double prefix = e->prefixes[decoy][one->cut];
    double mass = (one->is_y ? e->peptide.mass - prefix : prefix) + one->offset + shift;
    return (float)((one->charge == 1 ? mass : mass / one->charge) + PROTON);
}

/* Gives the ion its peak, if there is one that no other ion has. */
static inline int claim(entry *e, ion one, float tolerance) {
    int peak = strongest_near(&e->peaks, ion_mz(e, 0, &one, 0), tolerance);
    if (peak < 0 || e->is_ion[peak])
        return 0;
    e->is_ion[peak] = 1;
    one.weight = e->peaks.weight[peak];
    e->ions[e->ion_count++] = one;
    return 1;
}

/* A light fragment seldom has several charges, and few but the longest y ions keep all of the
 * precursor's. A peak at such an m/z is likelier a fragment that many peptides have. To call it an
 * ion would help the target, whose ion stays there, and not its decoys. */
static inline int is_plausible(const entry *e, const ion *one, int precursor_charge) {
    if (one->charge == 1)
        return 1;
    int is_long_y = one->is_y && one->cut <= 2;
    return ion_mz(e, 0, one, 0) >= LOWEST_MULTIPLY_CHARGED &&
           (one->charge < precursor_charge || is_long_y);
}

static void annotate(entry *e, const mm_library_query *query, float tolerance) {
    int most_charge = query->charge > 3 ? 3 : query->charge > 1 ? 2 : 1;
    memset(e->is_ion, 0, sizeof e->is_ion);
    e->ion_count = 0;
    for (uint8_t charge = 1; charge <= most_charge; charge++)
        for (int series = query->is_etd ? 3 : 1; series >= 0; series--) { /* z, c, y and b */
            ion one = {.is_y = series % 2, .charge = charge};
            one.offset = series == 3 ? -Y_TO_Z : series == 2 ? AMMONIA : 0;
            for (one.cut = 1; one.cut < e->peptide.length; one.cut++)
                if (is_plausible(e, &one, query->charge))
                    claim(e, one, tolerance);
        }
    e->main_ions = (uint16_t)e->ion_count;
    for (size_t i = 0; i < e->main_ions; i++)
        for (size_t k = 0; k < sizeof SATELLITES / sizeof *SATELLITES; k++) {
            ion one = e->ions[i];
            one.offset += SATELLITES[k];
            one.is_satellite = 1;
            claim(e, one, tolerance);
        }
}

/* The stronger an ion is in the library, the surer it is to be seen again. */
static void weigh_entry(entry *e) {
    float highest = 0, others = 0, squares = 0;
    for (size_t i = 0; i < e->ion_count; i++)
        highest = e->ions[i].weight > highest ? e->ions[i].weight : highest;
    for (size_t i = 0; i < e->ion_count; i++) {
        ion *one = e->ions + i;
        float chance = 0.2f + 0.7f * one->weight / highest;
        one->if_found = logf(chance);
        one->if_missed = logf(1 - chance);
        size_t suffix = e->peptide.length - one->cut;
        size_t shorter = suffix == 1 ? 0 : suffix < one->cut ? suffix : one->cut;
        one->most_rarity = shorter < 4 ? MOST_RARITY[shorter] : INFINITY;
        squares += one->weight * one->weight;
    }
    for (size_t i = 0; i < e->peaks.count; i++)
        others += e->is_ion[i] ? 0 : e->peaks.weight[i] * e->peaks.weight[i];
    e->ion_norm = sqrtf(squares);
    e->norm = sqrtf(squares + OTHER_WEIGHT * OTHER_WEIGHT * others);
}

static mm_status read_peaks(const mm_stored_peaks *stored, size_t number, raw_peaks *raw) {
    size_t place = number;
    double power = 0.5, mz_power = 0;
    if (stored->power) {
        place = stored->by_sid.places ? stored->by_sid.places[number] : number;
        if (place >= stored->by_sid.count)
            return MM_DAMAGED;
        double own = stored->by_sid.summaries[place].cosine_power;
        power = 0.5 * own / stored->power;
        mz_power = stored->mz_power / own;
    }
    const uint32_t *ends = stored->offsets + place * stored->offset_stride;
    size_t first = *ends, stop = ends[stored->offset_stride], step = stored->stride;
    if (first > stop || stop > stored->peaks)
        return MM_DAMAGED;
    *raw = (raw_peaks){stored->mz + first * step,
                       stored->intensity + first * step,
                       stop - first,
                       step,
                       power,
                       mz_power};
    return MM_OK;
}

/* Whether the decoy differs from its target. */
static int shuffle(entry *e, int decoy) {
    const library_peptide *p = &e->peptide;
    uint8_t order[MM_LIBRARY_LENGTH];
    int differs = 0;
    decoy_order(p->letters, p->length, decoy, order);
    e->prefixes[decoy][0] = p->n_term;
    for (size_t cut = 1; cut < p->length; cut++) {
        e->prefixes[decoy][cut] = e->prefixes[decoy][cut - 1] + p->residues[order[cut - 1]];
        differs |= p->residues[cut - 1] != p->residues[order[cut - 1]];
    }
    return differs;
}

static void prepare_sequences(entry *e, const mm_library_search *search) {
    const library_peptide *p = &e->peptide;
    e->prefixes[0][0] = p->n_term;
    for (size_t cut = 1; cut < p->length; cut++)
        e->prefixes[0][cut] = e->prefixes[0][cut - 1] + p->residues[cut - 1];
    e->competes[0] = 1;
    for (int decoy = 1; decoy <= search->decoys; decoy++)
        e->competes[decoy] = shuffle(e, decoy);
}

static void prepare_peaks(entry *e, const raw_peaks *raw, const mm_library_query *query,
                          const mm_library_search *search) {
    choose_peaks(raw, e->peptide.mass, query->charge, &e->peaks);
    annotate(e, query, (float)search->tolerance);
    weigh_entry(e);
}

/* A satellite says less than its ion, with which it usually comes. */
static inline float evidence(const ion *one, const mm_library_peaks *query, int peak) {
    float odds = one->if_missed;
    if (peak >= 0) {
        float rarity = query->rarity[peak];
        odds = one->if_found + (rarity < one->most_rarity ? rarity : one->most_rarity);
    }
    return one->is_satellite ? 0.3f * odds : odds;
}

static inline int carries(const ion *one, size_t site) {
    return one->is_y ? site > one->cut : site <= one->cut;
}

/* The residue, from 1, on which a shift gives the most evidence. `steps` start as 0, and become
 * what the shift gains by moving past each cut. */
static uint16_t best_site(const entry *e, int decoy, const mm_library_peaks *query, double shift,
                          float tolerance, float *steps) {
    float sum = 0, most = 0;
    for (const ion *one = e->ions; one < e->ions + e->ion_count; one++) {
        int plain = strongest_near(query, ion_mz(e, decoy, one, 0), tolerance);
        int moved = strongest_near(query, ion_mz(e, decoy, one, shift), tolerance);
        float gain = evidence(one, query, moved) - evidence(one, query, plain);
        steps[one->cut] += one->is_y ? gain : -gain;
    }
    uint16_t best = 1;
    for (uint16_t cut = 1; cut < e->peptide.length; cut++)
        if ((sum += steps[cut]) > most) {
            most = sum;
            best = cut + 1;
        }
    return best;
}

/* A modification also changes which ions form, so their evidence for a site counts only in part. */
static float site_probability(const entry *e, const mm_library_hit *hit,
                              const mm_library_peaks *query, float tolerance) {
    float sums[MM_LIBRARY_LENGTH] = {0}, odds = 0;
    best_site(e, hit->decoy, query, hit->shift, tolerance, sums);
    for (size_t cut = 1; cut < e->peptide.length; cut++)
        sums[cut] += sums[cut - 1];
    for (size_t cut = 0; cut < e->peptide.length; cut++)
        odds += expf(SITE_TRUST * (sums[cut] - sums[hit->site - 1]));
    return 1 / odds;
}

/* All but the cosine, whose sum over the ions is left in its place. Marks the peaks it used. */
static mm_library_hit match_ions(const entry *e, int decoy, const mm_library_peaks *query,
                                 double shift, float tolerance, uint8_t *is_used) {
    mm_library_hit hit = {.shift = shift, .ions = e->main_ions, .decoy = (uint16_t)decoy};
    if (shift)
        hit.site = best_site(e, decoy, query, shift, tolerance, (float[MM_LIBRARY_LENGTH]){0});
    for (const ion *one = e->ions; one < e->ions + e->ion_count; one++) {
        float mz = ion_mz(e, decoy, one, shift && carries(one, hit.site) ? shift : 0);
        int peak = strongest_near(query, mz, tolerance);
        peak = peak >= 0 && is_used[peak] ? -1 : peak;
        hit.merit += evidence(one, query, peak);
        if (peak < 0)
            continue;
        is_used[peak] = 1;
        hit.cosine += one->weight * query->weight[peak];
        hit.explained += query->weight[peak] * query->weight[peak];
        if (!one->is_satellite) {
            hit.matched_ions++;
            hit.error += (query->mz[peak] - mz) / tolerance;
        }
    }
    return hit;
}

static void finish(mm_library_hit *hit, const entry *e, const mm_library_peaks *query,
                   float tolerance, uint8_t *is_used) {
    hit->error /= hit->matched_ions;
    hit->ion_cosine = hit->cosine / (e->ion_norm * sqrtf(hit->explained));
    for (size_t i = 0; i < e->peaks.count; i++) {
        int peak = e->is_ion[i] ? -1 : strongest_near(query, e->peaks.mz[i], tolerance);
        if (peak >= 0 && !is_used[peak]) {
            is_used[peak] = 1;
            hit->cosine += OTHER_WEIGHT * e->peaks.weight[i] * query->weight[peak];
        }
    }
    hit->cosine /= e->norm;
}

/* In a tie the decoy leads, so that a target never wins by its place alone. */
static inline int beats(const mm_library_hit *hit, const mm_library_hit *other) {
    return !other->matched_ions || hit->merit > other->merit ||
           (hit->merit == other->merit && hit->decoy && !other->decoy);
}

/* A peptide whose precursor is near may have been isolated too, and then its ions are there with no
 * shift. So such a shift needs ions of its own, unless it is an isotope error. */
static int is_only_isolated(const entry *e, const mm_library_hit *hit, int charge,
                            const mm_library_peaks *query, float tolerance) {
    if (!hit->shift || fabs(hit->shift) > ISOLATION_REACH * charge)
        return 0;
    double steps = nearbyint(hit->shift / ISOTOPE_STEP);
    if (steps > 0 && fabs(hit->shift - steps * ISOTOPE_STEP) <= ISOTOPE_ACCURACY * e->peptide.mass)
        return 0;
    uint8_t is_used[MM_LIBRARY_PEAKS] = {0};
    mm_library_hit plain = match_ions(e, hit->decoy, query, 0, tolerance, is_used);
    return hit->merit < plain.merit + LEAD_OVER_UNSHIFTED;
}

static void compete(const mm_library_search *search, const entry *e, int decoy,
                    const mm_library_pair *pair, int64_t sid) {
    const mm_library_peaks *query = search->peaks + pair->query;
    mm_library_hit *hits = search->hits + pair->query * search->kept;
    uint8_t is_used[MM_LIBRARY_PEAKS] = {0};
    float tolerance = (float)search->tolerance;
    mm_library_hit hit = match_ions(e, decoy, query, pair->shift, tolerance, is_used);
    size_t at = search->kept - 1;
    if (!hit.matched_ions || !isfinite(hit.merit) || !beats(&hit, hits + at))
        return;
    if (is_only_isolated(e, &hit, search->queries[pair->query].charge, query, tolerance))
        return;
    finish(&hit, e, query, tolerance, is_used);
    hit.sid = sid;
    hit.site_probability = hit.site ? site_probability(e, &hit, query, tolerance) : 0;
    for (; at && beats(&hit, hits + at - 1); at--)
        hits[at] = hits[at - 1];
    hits[at] = hit;
}

mm_status mm_score_library(const mm_library_search *search, const mm_stored_peaks *stored,
                           int64_t first_sid, const int64_t *numbers,
                           const mm_peptide_texts *peptides, const mm_library_pair *pairs,
                           size_t count) {
    entry e = {0};
    int is_read = 0, has_peaks = 0;
    for (const mm_library_pair *pair = pairs; pair < pairs + count; pair++) {
        const mm_library_query *query = search->queries + pair->query;
        if (search->screens && pair + 1 < pairs + count)
            fetch_marks(search->peaks + pair[1].query);
        if (pair == pairs || pair->entry != pair[-1].entry ||
            query->is_etd != search->queries[pair[-1].query].is_etd) {
            if ((is_read = read_peptide(peptides, (size_t)pair->entry, &e.peptide)))
                prepare_sequences(&e, search);
            has_peaks = 0;
        }
        int is_screened = search->screens && !pair->shift && !query->is_etd;
        for (int decoy = 0; is_read && decoy <= search->decoys; decoy++) {
            if (!e.competes[decoy] ||
                (is_screened && !has_some_ions(&e.peptide, e.prefixes[decoy], query->charge,
                                               search->peaks + pair->query, search->tolerance)))
                continue;
            if (!has_peaks) {
                raw_peaks raw;
                if (read_peaks(stored, (size_t)numbers[pair->entry], &raw))
                    return MM_DAMAGED;
                prepare_peaks(&e, &raw, query, search);
                has_peaks = 1;
            }
            compete(search, &e, decoy, pair, first_sid + numbers[pair->entry]);
        }
    }
    return MM_OK;
}
