/* Walking every modified form of every peptide of a database, with no list of them.
 *
 * The walk is inlined into its callers, so that each vector kernel gets its own copy with the
 * visitor inlined in turn.
 */
#ifndef MM_FORMS_H
#define MM_FORMS_H

#include "common/dispatch.h"
#include "sequest.h"

#include <math.h>

enum { MOST_SITES = 1024, PREFIX_PADDING = 16 };

typedef struct {
    double mass;
    uint8_t slot, mod;
} site;

/* The peptide in hand. match has its place and its modifications. */
typedef struct {
    const mm_database *database;
    double low, high; /* no form outside these masses is wanted */
    mm_match match;
    uint32_t letters;
    double prefix[MM_MAX_LENGTH + 1 + PREFIX_PADDING]; /* without variable modifications */
    site sites[MOST_SITES];
    uint64_t capped;
    const int32_t *stop;
} walk;

/* XCorr leaves out the peaks that lie further above the precursor's mass than this. */
static const double BEYOND_PRECURSOR = 50;

/* The highest charge of the fragments that XCorr looks for. */
static inline uint32_t fragment_charges(const mm_model *model, int charge) {
    if (model->classic || charge < 3)
        return 1;
    return charge > MM_FRAGMENT_CHARGES ? MM_FRAGMENT_CHARGES : (uint32_t)charge - 1;
}

/* A match's residues, in the order that its spectrum sees. Returns the peptide without letters. */
static inline mm_peptide spell_out(const mm_database *d, const mm_match *m, double *prefix) {
    mm_peptide p = {prefix, m->length, m->n_term, m->c_term, 0, 1};
    double masses[MM_MAX_LENGTH + 2] = {0};
    for (size_t k = 0; k < m->mod_count; k++)
        masses[m->slots >> 8 * k & 255] = d->variable[m->mods >> 8 * k & 255].mass;
    p.n_term += masses[0];
    p.c_term += masses[p.length + 1];
    prefix[0] = 0;
    for (size_t i = 0; i < p.length; i++) {
        size_t kept = d->decoys == 1 ? p.length - 1 : 0,
               mirror = d->decoys == 1 ? p.length - 2 : p.length;
        size_t from = m->is_decoy && i != kept ? mirror - i : i;
        prefix[i + 1] = prefix[i] + d->masses[d->text[m->start + from]] + masses[from + 1] +
                        (i + 1 == m->site ? m->shift : 0);
        p.letters |= letter_bit(d->text[m->start + from]);
    }
    return p;
}

static inline uint64_t hash_of(const mm_database *d, const mm_match *m) {
    double prefix[MM_MAX_LENGTH + 1];
    mm_peptide p = spell_out(d, m, prefix);
    uint64_t hash = (uint64_t)llround(p.c_term * 1e3);
    for (size_t i = 0; i < p.length; i++) {
        double residue = prefix[i + 1] - prefix[i] + (i ? 0 : p.n_term);
        hash = (hash ^ hash >> 29 ^ (uint64_t)llround(residue * 1e3)) * 0x9E3779B97F4A7C15u;
    }
    return hash;
}

typedef void visit_fn(walk *w, void *context);

static inline int fits(const mm_modification *mod, uint8_t letter, mm_place peptide_end,
                       int is_protein_end) {
    return mod->letters & letter_bit(letter) &&
           (mod->place == peptide_end || (is_protein_end && mod->place == peptide_end + 2));
}

/* The first methionine of a protein is often cut off, so its second residue counts too. */
static inline int starts_protein(const mm_database *d, size_t start) {
    const uint8_t *letters = d->text + start;
    return !start || letters[-1] == '*' ||
           (letters[-1] == 'M' && (start == 1 || letters[-2] == '*'));
}

/* Add one terminus's variable sites, and return its fixed mass. */
static inline double add_terminus(walk *w, size_t *sites, uint8_t letter, mm_place end,
                                  int is_protein_end, size_t slot) {
    const mm_database *d = w->database;
    double fixed = 0;
    for (uint32_t m = 0; m < d->fixed_count; m++)
        fixed +=
            fits(d->fixed_termini + m, letter, end, is_protein_end) ? d->fixed_termini[m].mass : 0;
    for (uint32_t m = 0; m < d->variable_count && *sites < MOST_SITES; m++)
        if (fits(d->variable + m, letter, end, is_protein_end))
            w->sites[(*sites)++] = (site){d->variable[m].mass, (uint8_t)slot, (uint8_t)m};
    return fixed;
}

/* Forms come with the fewest modifications first, so the cap takes the least likely. */
INLINE void visit_forms(walk *w, size_t sites, double bare, visit_fn *visit, void *context) {
    size_t most = sites < w->database->most_mods ? sites : w->database->most_mods, forms = 1;
    w->match.mass = bare;
    w->match.slots = w->match.mods = w->match.mod_count = 0;
    if (bare >= w->low && bare <= w->high)
        visit(w, context);
    for (size_t count = 1; count <= most; count++) {
        size_t chosen[MM_MOST_MODS];
        for (size_t k = 0; k < count; k++)
            chosen[k] = k;
        for (;;) {
            mm_match *m = &w->match;
            int is_distinct = 1;
            m->mass = bare;
            m->slots = m->mods = 0;
            m->mod_count = (uint8_t)count;
            for (size_t k = 0; k < count; k++) {
                const site *s = w->sites + chosen[k];
                is_distinct &= !k || s->slot != w->sites[chosen[k - 1]].slot;
                m->mass += s->mass;
                m->slots |= (uint64_t)s->slot << 8 * k;
                m->mods |= (uint64_t)s->mod << 8 * k;
            }
            if (++forms > MM_MOST_FORMS) {
                w->capped++;
                return;
            }
            if (is_distinct && m->mass >= w->low && m->mass <= w->high)
                visit(w, context);
            size_t k = count;
            while (k && chosen[k - 1] == sites - count + k - 1)
                k--;
            if (!k)
                break;
            for (chosen[k - 1]++; k < count; k++)
                chosen[k] = chosen[k - 1] + 1;
        }
    }
}

INLINE void walk_database(walk *w, visit_fn *visit, void *context) {
    const mm_database *d = w->database;
    double most_gain = 0, most_loss = 0;
    uint32_t modifiable = 0, has_c_term = 0;
    for (uint32_t m = 0; m < d->variable_count + d->fixed_count; m++) {
        int is_fixed = m >= d->variable_count;
        const mm_modification *mod =
            is_fixed ? d->fixed_termini + m - d->variable_count : d->variable + m;
        *(mod->mass > 0 ? &most_gain : &most_loss) +=
            fabs(mod->mass) * (is_fixed ? 1 : d->most_mods);
        modifiable |= mod->place == MM_ANYWHERE ? mod->letters : 0;
        has_c_term |= mod->place == MM_C_TERM || mod->place == MM_PROTEIN_C_TERM;
    }
    w->low = fmax(w->low, d->min_mass);
    w->high = fmin(w->high, d->max_mass);
    const double lightest = w->low - most_gain - WATER, heaviest = w->high + most_loss - WATER;

    for (size_t start = 0; start < d->length && !is_cancelled(w->stop); start++) {
        uint32_t ends = d->may_start[start], missed = 0;
        if (ends + 1 < d->ends_needed)
            continue;
        const uint8_t *letters = d->text + start;
        size_t sites = 0;
        w->match.start = (uint32_t)start;
        w->match.n_term = add_terminus(w, &sites, *letters, MM_N_TERM, starts_protein(d, start), 0);
        w->letters = 0;
        double sum = w->prefix[0] = 0;
        /* The text ends in a '*', whose NaN ends the loop. */
        for (size_t length = 1; length <= d->max_length; length++) {
            uint8_t letter = letters[length - 1];
            if (!((sum += d->masses[letter]) <= heaviest))
                break;
            w->prefix[length] = sum;
            w->letters |= letter_bit(letter);
            if (modifiable & letter_bit(letter))
                for (uint32_t m = 0; m < d->variable_count && sites < MOST_SITES; m++)
                    if (fits(d->variable + m, letter, MM_ANYWHERE, 0))
                        w->sites[sites++] =
                            (site){d->variable[m].mass, (uint8_t)length, (uint8_t)m};
            uint32_t is_cut = d->is_cut[start + length];
            if (sum >= lightest && ends + is_cut >= d->ends_needed && length >= d->min_length) {
                size_t all = sites;
                w->match.length = (uint8_t)length;
                w->match.c_term = !has_c_term ? 0
                                              : add_terminus(w, &all, letter, MM_C_TERM,
                                                             letters[length] == '*', length + 1);
                visit_forms(w, all, sum + WATER + w->match.n_term + w->match.c_term, visit,
                            context);
            }
            if ((missed += is_cut) > d->missed_cleavages)
                break;
        }
    }
}

#endif
