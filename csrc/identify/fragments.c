/* A form's fragment ions: into the index of open search, and against a spectrum's own peaks. */
#include "common/sorting.h"
#include "evidence.h"

#include <stdlib.h>
#include <string.h>

void mm_hash_forms(const mm_database *database, mm_match *forms, size_t count) {
    for (size_t i = 0; i < count; i++)
        forms[i].hash = hash_of(database, forms + i);
}

static inline double ion_mass(const mm_peptide *p, size_t cut, int is_y) {
    return is_y ? p->prefix[p->length] - p->prefix[cut] + p->c_term + WATER
                : p->prefix[cut] + p->n_term;
}

void mm_index_ions(const mm_database *database, const mm_match *forms, size_t count,
                   uint32_t *offsets, uint16_t *ions) {
    memset(offsets, 0, (MM_ION_BINS + 1) * sizeof *offsets);
    for (int is_filling = 0; is_filling < 2; is_filling++) {
        for (size_t form = count; form--;) {
            double prefix[MM_MAX_LENGTH + 1];
            mm_peptide p = spell_out(database, forms + form, prefix);
            for (size_t ion = 2; ion < 2 * p.length; ion++) {
                double place = (ion_mass(&p, ion / 2, ion % 2) + PROTON) * MM_ION_BINS_PER_DALTON;
                if (!(place >= 0 && place < MM_ION_BINS))
                    continue;
                if (is_filling)
                    ions[--offsets[(size_t)place]] = (uint16_t)form;
                else
                    offsets[(size_t)place]++;
            }
        }
        for (size_t bin = 0; bin < MM_ION_BINS && !is_filling; bin++)
            offsets[bin + 1] += offsets[bin];
    }
}

/* A spectrum, with each peak's rank by height from 0. */
typedef struct {
    const float *mz, *intensity;
    size_t count;
    double tolerance, total;
    uint32_t *ranks;
    uint8_t *is_taken;
} peak_list;

static void rank_peaks(peak_list *list, uint64_t *order) {
    list->total = 1e-30;
    for (size_t i = 0; i < list->count; i++) {
        order[i] = key_of(list->intensity[i], (uint32_t)i);
        list->total += list->intensity[i];
    }
    sort_falling(order, list->count);
    for (size_t i = 0; i < list->count; i++)
        list->ranks[(uint32_t)order[i]] = (uint32_t)i;
}

/* The highest free peak within the tolerance, or -1. */
static ptrdiff_t peak_at(const peak_list *list, double mz) {
    size_t first = peaks_below(list->mz, list->count, mz - list->tolerance);
    ptrdiff_t best = -1;
    for (; first < list->count && list->mz[first] <= mz + list->tolerance; first++)
        if (!list->is_taken[first] && list->intensity[first] > 0 &&
            (best < 0 || list->ranks[first] < list->ranks[best]))
            best = (ptrdiff_t)first;
    return best;
}

static mm_support support_of(const peak_list *list, const mm_peptide *p, int charge) {
    mm_support out = {0};
    uint8_t seen[2][MM_MAX_LENGTH + 1] = {{0}};
    double errors = 0, squares = 0, weights = 1e-9, matched = 1e-30;
    double span = fmax(list->count ? list->mz[list->count - 1] - list->mz[0] : 0, 100);
    for (int z = 1; z <= (charge > 1 ? 2 : 1); z++) {
        for (int is_y = 1; is_y >= 0; is_y--) {
            for (size_t cut = 1; cut < p->length; cut++) {
                double mz = ion_mass(p, cut, is_y) / z + PROTON;
                ptrdiff_t at = peak_at(list, mz);
                if (at < 0)
                    continue;
                double error = (list->mz[at] - mz) / list->tolerance;
                double surprise =
                    -log(fmin((list->ranks[at] + 1.0) * 2 * list->tolerance / span, 1));
                list->is_taken[at] = 1;
                seen[is_y][cut] |= z == 1 || charge > 2;
                *(z > 1 ? &out.charged_ions : is_y ? &out.y_ions : &out.b_ions) += 1;
                out.isotopes += peak_at(list, mz + ISOTOPE_STEP / z) >= 0;
                out.losses +=
                    z == 1 && (peak_at(list, mz - WATER) >= 0 ||
                               peak_at(list, mz - (is_y ? AMMONIA : CARBON_MONOXIDE)) >= 0);
                out.top_peaks += list->ranks[at] < 20;
                out.surprise += (float)(surprise / z);
                out.exact_share += fabs(list->mz[at] - mz) <= 0.02 ? list->intensity[at] : 0;
                matched += list->intensity[at];
                errors += surprise * error, squares += surprise * error * error,
                    weights += surprise;
            }
        }
    }
    for (size_t cut = 1, runs[2] = {0}; cut < p->length; cut++) {
        for (int is_y = 0; is_y < 2; is_y++)
            runs[is_y] = seen[is_y][cut] ? runs[is_y] + 1 : 0;
        out.longest_b = fmaxf(out.longest_b, (float)runs[0]);
        out.longest_y = fmaxf(out.longest_y, (float)runs[1]);
        out.pairs += seen[0][cut] & seen[1][cut];
        out.first_cuts += (cut == 2 || cut == 3) && (seen[0][cut] | seen[1][cut]);
    }
    out.explained = (float)(matched / list->total);
    out.exact_share /= (float)matched;
    out.error = (float)(errors / weights);
    out.spread = (float)sqrt(fmax(squares / weights - out.error * out.error, 0));
    return out;
}

mm_status mm_supports(const mm_database *database, const float *mz, const float *intensity,
                      const mm_search_entry *entries, const mm_match *matches, size_t count,
                      double tolerance, mm_support *out, uint8_t *residues) {
    size_t most = 1;
    for (size_t i = 0; i < count; i++)
        most = (size_t)entries[i].peaks > most ? (size_t)entries[i].peaks : most;
    uint64_t *order = malloc(most * (sizeof *order + sizeof(uint32_t) + 1));
    if (!order)
        return MM_NO_MEMORY;
    peak_list list = {.tolerance = tolerance, .ranks = (uint32_t *)(order + most)};
    list.is_taken = (uint8_t *)(list.ranks + most);
    memset(residues, 0, 26 * count);
    for (size_t i = 0; i < count; i++) {
        const mm_search_entry *e = entries + i;
        if (!i || e->first_peak != e[-1].first_peak || e->peaks != e[-1].peaks) {
            list.mz = mz + e->first_peak, list.intensity = intensity + e->first_peak,
            list.count = (size_t)e->peaks;
            rank_peaks(&list, order);
        }
        double prefix[MM_MAX_LENGTH + 1];
        mm_peptide p = spell_out(database, matches + i, prefix);
        p.n_term += e->is_etd * AMMONIA;
        p.c_term -= e->is_etd * Y_TO_Z;
        memset(list.is_taken, 0, list.count);
        out[i] = support_of(&list, &p, e->charge);
        for (size_t k = 0; k < p.length; k++)
            residues[26 * i + (uint8_t)(database->text[matches[i].start + k] - 'A') % 26]++;
    }
    free(order);
    return MM_OK;
}
