/* Every way to place a match's variable modifications, and its mass shift, on its peptide.
 *
 * A cut's evidence depends only on which of them lie before it. So one pass along the peptide, with
 * a state for each such choice, finds the best placement and the sum over all of them.
 */
#ifndef MM_PLACEMENTS_H
#define MM_PLACEMENTS_H

#include "evidence.h"

enum { MOST_KINDS = MM_MOST_MODS + 1, MOST_STATES = 1 << MOST_KINDS, NO_MOD = 255 };
static const double SAME_MASS = 1e-4;

/* Modifications of one mass are of one kind. A state has a digit for each kind: how many are
 * placed. The shift is the highest digit. */
typedef struct {
    size_t kinds, mod_states, slots;
    double masses[MM_MOST_MODS];
    uint8_t counts[MM_MOST_MODS], steps[MM_MOST_MODS];
    uint8_t mod_at[MM_MAX_LENGTH + 2][MM_MOST_MODS]; /* by slot in the spectrum's order, and kind */
} choices;

/* From the order that the spectrum sees to the protein's. */
static inline size_t protein_slot(const mm_database *d, const mm_match *m, size_t slot) {
    if (!m->is_decoy || !slot || slot > m->length || slot == (d->decoys == 1 ? m->length : 1u))
        return slot;
    return d->decoys == 1 ? m->length - slot : m->length + 2 - slot;
}

static inline int may_carry(const mm_database *d, const mm_match *m, const mm_modification *mod,
                            size_t slot) {
    const uint8_t *letters = d->text + m->start;
    if (!slot)
        return fits(mod, *letters, MM_N_TERM, starts_protein(d, m->start));
    if (slot > m->length)
        return fits(mod, letters[m->length - 1], MM_C_TERM, letters[m->length] == '*');
    return fits(mod, letters[slot - 1], MM_ANYWHERE, 0);
}

/* Returns whether any kind has more sites than modifications, or shares a site with another. */
static inline int list_choices(const mm_database *d, const mm_match *m, choices *c) {
    c->kinds = 0, c->mod_states = 1, c->slots = m->length + 2u;
    for (size_t k = 0; k < m->mod_count; k++) {
        double mass = d->variable[m->mods >> 8 * k & 255].mass;
        size_t kind = 0;
        while (kind < c->kinds && fabs(c->masses[kind] - mass) > SAME_MASS)
            kind++;
        if (kind == c->kinds)
            c->masses[c->kinds] = mass, c->counts[c->kinds++] = 0;
        c->counts[kind]++;
    }
    size_t sites = 0;
    for (size_t kind = 0; kind < c->kinds; kind++) {
        c->steps[kind] = (uint8_t)c->mod_states;
        c->mod_states *= c->counts[kind] + 1u;
        for (size_t slot = 0; slot < c->slots; slot++) {
            uint8_t *own = &c->mod_at[slot][kind];
            *own = NO_MOD;
            for (uint32_t v = 0; v < d->variable_count && *own == NO_MOD; v++)
                if (fabs(d->variable[v].mass - c->masses[kind]) <= SAME_MASS &&
                    may_carry(d, m, d->variable + v, protein_slot(d, m, slot)))
                    *own = (uint8_t)v;
            sites += *own != NO_MOD;
        }
    }
    return m->site || sites > m->mod_count;
}

/* The ways to reach a state: their number, the best evidence, and the log of the summed ratios. */
typedef struct {
    double count, best, total;
} paths;

static inline double log_of_sum(double a, double b) {
    return fmax(a, b) + log1p(exp(-fabs(a - b)));
}

/* Returns whether the best of `more` is the new best. */
static inline int join_paths(paths *to, const paths *more) {
    int is_best = !to->count || more->best > to->best;
    to->total = to->count ? log_of_sum(to->total, more->total) : more->total;
    to->best = is_best ? more->best : to->best;
    to->count += more->count;
    return is_best;
}

static inline size_t placed_of(const choices *c, size_t state, size_t kind) {
    return state % c->mod_states / c->steps[kind] % (c->counts[kind] + 1u);
}

/* `best` gets the match with the best placement. Its hash and scores are not yet its own. */
static inline paths all_placements(const weighed_peaks *s, const mm_database *d, const mm_match *m,
                                   const choices *c, mm_match *best) {
    size_t states = c->mod_states * (m->site ? 2 : 1);
    double prefix[MM_MAX_LENGTH + 1], added[MOST_STATES];
    for (size_t state = 0; state < states; state++) {
        added[state] = state >= c->mod_states ? m->shift : 0;
        for (size_t kind = 0; kind < c->kinds; kind++)
            added[state] += (double)placed_of(c, state, kind) * c->masses[kind];
    }
    *best = *m;
    best->slots = best->mods = best->mod_count = best->site = 0;
    mm_peptide bare = spell_out(d, best, prefix);
    double total = prefix[m->length] + bare.n_term + bare.c_term + WATER + added[states - 1];

    paths now[MOST_STATES], next[MOST_STATES];
    uint8_t came_from[MM_MAX_LENGTH + 2][MOST_STATES];
    memset(now, 0, states * sizeof *now);
    now[0].count = 1;
    for (size_t slot = 0; slot < c->slots; slot++) {
        int takes_shift = m->site && slot && slot <= m->length;
        memset(next, 0, states * sizeof *next);
        for (size_t state = 0; state < states; state++) {
            for (size_t kind = 0; kind <= c->kinds && now[state].count; kind++) {
                int is_bare = kind == c->kinds;
                if (!is_bare && (c->mod_at[slot][kind] == NO_MOD ||
                                 placed_of(c, state, kind) == c->counts[kind]))
                    continue;
                size_t to = state + (is_bare ? 0 : c->steps[kind]);
                if (join_paths(next + to, now + state))
                    came_from[slot][to] = (uint8_t)state;
                to += c->mod_states;
                if (takes_shift && to < states && join_paths(next + to, now + state))
                    came_from[slot][to] = (uint8_t)state;
            }
        }
        for (size_t state = 0; state < states && slot && slot < m->length; state++) {
            if (!next[state].count)
                continue;
            double b = prefix[slot] + bare.n_term + added[state];
            double evidence = cut_evidence(s, b, total - b);
            next[state].best += evidence;
            next[state].total += evidence;
        }
        memcpy(now, next, states * sizeof *now);
    }

    for (size_t slot = c->slots, state = states - 1; now[states - 1].count && slot--;) {
        size_t before = came_from[slot][state];
        if (state >= c->mod_states && before < c->mod_states)
            best->site = (uint8_t)slot;
        for (size_t kind = 0; kind < c->kinds; kind++) {
            if (placed_of(c, state, kind) == placed_of(c, before, kind))
                continue;
            best->slots = best->slots << 8 | protein_slot(d, m, slot);
            best->mods = best->mods << 8 | c->mod_at[slot][kind];
            best->mod_count++;
        }
        state = before;
    }
    return now[states - 1];
}

#endif
