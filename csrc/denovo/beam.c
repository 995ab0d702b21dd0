/* Peptides grow from the C-terminus a residue at a time, at exact masses, in a beam.
 *
 * A dynamic programme over bins of mass first finds the best completion of every suffix. It lets a
 * peak serve twice, so it is optimistic; the beam does not, and ranks each suffix by its own score
 * plus that completion. So suffixes of any mass compete fairly, and can cross stretches with no
 * ions.
 */
#include "beam.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SCALE = 32, DEAD = -16000, BEST = 15000, BLOCK = 128, PER_MASS = 12, BUCKETS = 256 };
static const float MARGIN = 16, BASELINE_DALTONS = 16;

typedef struct {
    double mass;
    float score, summary[3];
    uint32_t parent;
    uint16_t token;
    uint64_t used[4];
} suffix;

typedef struct {
    float outlook;
    uint32_t parent; /* among all suffixes */
    uint32_t token;
} move;

typedef struct {
    evidence *e;
    const mm_token *tokens;
    size_t token_count, middle_count, bins;
    mass_range range;
    double per_dalton, heaviest_first;
    float *gains;    /* of each token, wherever it stands */
    int16_t *rest;   /* the best score of what can follow a cut in this bin */
    int16_t *onward; /* and with the cut's own score */
    suffix *suffixes;
    move *moves, *chosen, *ends;
    size_t end_count;
} beam;

static int16_t scaled(float score) {
    return (int16_t)fmaxf(-4000, fminf(4000, score * SCALE));
}

static size_t bin_of(const beam *b, double mass) {
    return (size_t)(mass * b->per_dalton + 0.5);
}

static float gain_at(const beam *b, size_t token, int place) {
    const float *weights = b->e->sequencer->peptide_weights;
    int cut_at = b->tokens[token].cut_at;
    return b->gains[token] + (cut_at == place ? weights[SPECIFIC] : cut_at ? weights[MISSED] : 0);
}

static void weigh_tokens(beam *b) {
    const float *weights = b->e->sequencer->peptide_weights;
    for (size_t i = 0; i < b->token_count; i++) {
        const mm_token *t = b->tokens + i;
        b->gains[i] = weights[LENGTH] + weights[RESIDUE + t->kind] +
                      weights[FREQUENCY] * FREQUENCIES[t->kind] +
                      weights[IMMONIUM + t->kind] * immonium_of(b->e, t) / 2;
        for (int k = 0; k < 2; k++)
            b->gains[i] += t->prior[k] ? weights[PRIOR + t->prior[k]] : 0;
        if (t->places & MM_FIRST)
            b->heaviest_first = fmax(b->heaviest_first, t->mass);
    }
}

/* A site's score with its share of the features that need no knowledge of its neighbours. */
static float site_gain(evidence *e, site *s, uint32_t allowed) {
    float explained = 0;
    for (uint32_t ions = allowed &= s->found; ions; ions &= ions - 1)
        explained += e->peaks[s->peaks[__builtin_ctz(ions)]].strength;
    return mm_score_site(e, s, allowed, NULL) +
           e->sequencer->peptide_weights[EXPLAINED] * explained;
}

static void raise_to(const beam *b, int16_t *bins, double low, double high, int16_t value) {
    for (size_t i = bin_of(b, fmax(low, 0)); high > 0 && i <= bin_of(b, high) && i < b->bins; i++)
        bins[i] = value > bins[i] ? value : bins[i];
}

/* Into `onward`: the best score that a cut in each bin could have. */
static void draw_sites(beam *b) {
    evidence *e = b->e;
    double total = b->range.likeliest;
    for (size_t i = 0, step = bin_of(b, BASELINE_DALTONS); i < b->bins; i += step) {
        double mass = fmin(total, i / b->per_dalton + BASELINE_DALTONS / 2);
        int16_t unseen = scaled(site_gain(e, mm_site_at(e, total - mass, mass), 0));
        for (size_t j = i, stop = i + step < b->bins ? i + step : b->bins; j < stop; j++)
            b->onward[j] = unseen;
    }
    for (const peak *p = e->peaks; p < e->peaks + e->count; p++)
        for (int ion = Y; ion < MAIN_IONS && ion / 2 < e->charge; ion++) {
            double mass = (p->mz - PROTON) * (ion / 2 + 1),
                   reach = p->tolerance * (0.7 + ion / 2 * 0.3);
            mass = ion & 1 ? total - mass : mass - WATER;
            if (mass < 30 || mass > total - 30)
                continue;
            site *s = mm_site_at(e, total - mass, mass);
            if (s->found >> ion & 1)
                raise_to(b, b->onward, mass - reach, mass + reach, scaled(site_gain(e, s, ~0u)));
        }
}

INLINE void raise_block(int16_t *restrict best, const int16_t *restrict next, int16_t gain) {
    __asm__ volatile(
        ""
        : "+r"(next)); /* or else GCC fuses two residues' loops, and vectorises neither */
    for (size_t i = 0; i < BLOCK; i++) {
        int16_t value = (int16_t)(next[i] + gain);
        best[i] = value > best[i] ? value : best[i];
    }
}

/* No residue is lighter than a block, so a block depends only on those after it. */
INLINE void complete(beam *b, const size_t *steps, const int16_t *gains) {
    for (size_t start = b->bins; start;) {
        int16_t best[BLOCK];
        memcpy(best, b->rest + (start -= BLOCK), sizeof best);
        for (size_t t = 0; t < b->middle_count; t++)
            raise_block(best, b->onward + (start + steps[t] < b->bins ? start + steps[t] : b->bins),
                        gains[t]);
        for (size_t i = 0; i < BLOCK; i++) {
            int16_t value = (int16_t)(b->onward[start + i] + best[i]);
            b->rest[start + i] = best[i];
            b->onward[start + i] = best[i] < DEAD / 2 ? DEAD : value > BEST ? BEST : value;
        }
    }
}

COMPILE_FOR_KERNELS(complete, (beam * b, const size_t *steps, const int16_t *gains),
                    (b, steps, gains))

static void find_completions(beam *b) {
    for (size_t i = 0; i < b->bins + BLOCK; i++)
        b->rest[i] = b->onward[i] = DEAD;
    draw_sites(b);
    double slack = 1.5 / b->per_dalton;
    for (size_t t = 0; t < b->token_count; t++)
        if (b->tokens[t].places & MM_FIRST)
            raise_to(b, b->rest, b->range.low - slack - b->tokens[t].mass,
                     b->range.high + slack - b->tokens[t].mass, scaled(gain_at(b, t, MM_FIRST)));
    size_t steps[MM_MOST_MIDDLE_TOKENS];
    int16_t gains[MM_MOST_MIDDLE_TOKENS];
    for (size_t t = 0; t < b->middle_count; t++) {
        steps[t] = bin_of(b, b->tokens[t].mass);
        gains[t] = scaled(gain_at(b, t, MM_MIDDLE));
    }
    FOR_KERNEL(b->e->sequencer->kernel, complete)(b, steps, gains);
}

static inline float beside(const beam *b, int side, size_t token, const float *summary) {
    const float *w = b->e->sequencer->peptide_weights + side + 3 * b->tokens[token].kind;
    return w[0] * summary[0] + w[1] * summary[1] + w[2] * summary[2];
}

static inline float with_token(const beam *b, const suffix *s, size_t token, int place) {
    return s->score + gain_at(b, token, place) + beside(b, LEFT, token, s->summary);
}

/* Order the moves within the margin of the best, nearly, by one pass of a counting sort. */
static size_t best_moves(const move *moves, size_t count, float margin, size_t room, move *out) {
    float best = -INFINITY, per_point = (BUCKETS - 1) / margin;
    size_t starts[BUCKETS + 1] = {0}, kept = 0;
    for (size_t i = 0; i < count; i++)
        best = moves[i].outlook > best ? moves[i].outlook : best;
    for (int is_placing = 0; is_placing < 2; is_placing++) {
        for (size_t i = 0; i < count; i++) {
            float behind = (best - moves[i].outlook) * per_point;
            if (!(behind < BUCKETS))
                continue;
            size_t at = starts[(size_t)behind + !is_placing]++;
            if (is_placing && at < room)
                out[at] = moves[i], kept++;
        }
        for (size_t i = 0; i < BUCKETS && !is_placing; i++)
            starts[i + 1] += starts[i];
    }
    return kept;
}

static size_t list_moves(beam *b, size_t parent, size_t count) {
    const suffix *s = b->suffixes + parent;
    int place = parent ? MM_MIDDLE : MM_LAST;
    for (size_t token = 0; token < (parent ? b->middle_count : b->token_count); token++) {
        size_t bin = bin_of(b, s->mass + b->tokens[token].mass);
        int16_t onward = b->onward[bin < b->bins ? bin : b->bins];
        float outlook = with_token(b, s, token, place) + onward * (1.0f / SCALE);
        b->moves[count] = (move){outlook, (uint32_t)parent, (uint32_t)token};
        count += onward > DEAD / 2 && b->tokens[token].places & place;
    }
    return count;
}

static void list_ends(beam *b, size_t parent, size_t room) {
    const suffix *s = b->suffixes + parent;
    for (size_t t = 0; t < b->token_count && s->mass + b->heaviest_first >= b->range.low; t++) {
        double mass = s->mass + b->tokens[t].mass;
        if (mass >= b->range.low && mass <= b->range.high && b->tokens[t].places & MM_FIRST &&
            b->end_count < room)
            b->ends[b->end_count++] =
                (move){with_token(b, s, t, MM_FIRST), (uint32_t)parent, (uint32_t)t};
    }
}

static void extend(beam *b, move m, suffix *s) {
    *s = b->suffixes[m.parent];
    s->score = with_token(b, s, m.token, m.parent ? MM_MIDDLE : MM_LAST);
    s->mass += b->tokens[m.token].mass;
    s->parent = m.parent;
    s->token = (uint16_t)m.token;
    site *cut = mm_site_at(b->e, fmax(b->range.likeliest - s->mass, 0), s->mass);
    uint32_t allowed = 0;
    for (uint32_t ions = cut->found; ions; ions &= ions - 1) {
        int ion = __builtin_ctz(ions), at = cut->peaks[ion];
        allowed |= (uint32_t)(~s->used[at >> 6] >> (at & 63) & 1) << ion;
        s->used[at >> 6] |= (uint64_t)(ion < MAIN_IONS) << (at & 63);
    }
    summarise(b->e, cut, allowed, s->summary);
    s->score += site_gain(b->e, cut, allowed) + beside(b, RIGHT, m.token, s->summary);
}

/* Each level is the best suffixes of one length, and only a few of any one mass. */
static void grow(beam *b, size_t width, size_t end_room) {
    size_t first = 0, stop = 1, most_per_mass = width * PER_MASS / 128 + 1;
    b->suffixes[0] = (suffix){0};
    for (size_t length = 1; length < MM_MOST_STEPS && first < stop; length++) {
        size_t count = 0;
        for (size_t parent = first; parent < stop; parent++)
            count = list_moves(b, parent, count);
        count = best_moves(b->moves, count, MARGIN * width / 128 + MARGIN, 3 * width, b->chosen);
        uint32_t of_mass[1024] = {0};
        first = stop;
        for (size_t i = 0; i < count && stop - first < width; i++) {
            double mass =
                b->suffixes[b->chosen[i].parent].mass + b->tokens[b->chosen[i].token].mass;
            if (of_mass[(uint32_t)(mass * 1e3) * 0x9E3779B1u >> 22]++ >= most_per_mass)
                continue;
            extend(b, b->chosen[i], b->suffixes + stop);
            list_ends(b, stop++, end_room);
        }
    }
}

mm_status mm_beam_search(evidence *e, mass_range range, candidate *out, size_t *count) {
    const mm_sequencer *sequencer = e->sequencer;
    beam b = {e,
              sequencer->tokens,
              sequencer->token_count,
              sequencer->middle_count,
              .range = range,
              .per_dalton = 1 / sequencer->bin};
    size_t width = sequencer->beam, tokens = b.token_count;
    size_t end_room = 32 * width, move_room = width * MM_MOST_MIDDLE_TOKENS + tokens + 1;
    b.bins = (bin_of(&b, range.high) / BLOCK + 1) * BLOCK;
    b.gains = malloc(tokens * sizeof *b.gains);
    b.rest = malloc(2 * (b.bins + BLOCK) * sizeof *b.rest);
    b.suffixes = malloc((MM_MOST_STEPS * width + 1) * sizeof *b.suffixes);
    b.moves = malloc((move_room + 3 * width + end_room + *count) * sizeof *b.moves);
    int has_memory = b.gains && b.rest && b.suffixes && b.moves;
    if (has_memory) {
        b.onward = b.rest + b.bins + BLOCK;
        b.ends = b.moves + move_room;
        b.chosen = b.ends + end_room;
        weigh_tokens(&b);
        find_completions(&b);
        grow(&b, width, end_room);
        *count = best_moves(b.ends, b.end_count, MARGIN * width / 128 + MARGIN, *count, b.chosen);
        for (size_t i = 0; i < *count; i++) {
            out[i] = (candidate){b.chosen[i].outlook, 1, {(uint16_t)b.chosen[i].token}};
            for (size_t at = b.chosen[i].parent; at; at = b.suffixes[at].parent)
                out[i].tokens[out[i].length++] = b.suffixes[at].token;
        }
    }
    free(b.gains);
    free(b.rest);
    free(b.suffixes);
    free(b.moves);
    return has_memory ? MM_OK : MM_NO_MEMORY;
}
