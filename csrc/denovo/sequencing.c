/* De novo sequencing of one spectrum: settle its mass, search, score whole, refine, and answer. */
#include "beam.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REFINEMENTS = 4, PER_REFINEMENT = 256, WIDEST_EDIT = 3, MOST_VOTES = 1024, COMPARED = 96 };

typedef struct {
    evidence *e;
    double low, high; /* of the residues' mass */
    candidate *all;
    size_t count, room, best, slots;
    uint64_t *hashes;
} pool;

/* ---- The peptide's mass. ---- */

typedef struct {
    double mass, weight;
} vote;

static double support(const vote *votes, size_t count, double reach, double *mass) {
    double total = 0, moment = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = votes[i].weight * fmax(0, 1 - fabs(votes[i].mass - *mass) / reach);
        total += weight;
        moment += weight * votes[i].mass;
    }
    *mass = moment / total;
    return total;
}

/* Complementary b and y ions often tell the mass better than the precursor does. Returns one range,
 * or two where the tolerance holds a close rival. */
static size_t settle_mass(const pool *p, mass_range out[2]) {
    const evidence *e = p->e;
    const mm_sequencer *s = e->sequencer;
    double reach = 1.5 * (s->daltons + s->fraction * e->mass), best[2] = {0};
    vote votes[MOST_VOTES] = {{e->mass, 1}};
    size_t count = 1;
    for (const peak *a = e->peaks; a < e->peaks + e->count; a++)
        for (const peak *b = a + 1; b < e->peaks + e->count && count < MOST_VOTES; b++) {
            double mass = (double)a->mz + b->mz - 2 * PROTON - WATER;
            if (mass >= p->low && mass <= p->high)
                votes[count++] = (vote){mass, a->strength + b->strength};
        }
    for (size_t k = 0; k < 2; k++)
        for (size_t i = 0; i < count; i++) {
            double mass = votes[i].mass, total = support(votes, count, reach / 1.5, &mass);
            if (total > best[k] && (!k || fabs(mass - out->likeliest) > reach)) {
                best[k] = total;
                out[k] =
                    (mass_range){fmax(p->low, mass - reach), fmin(p->high, mass + reach), mass};
            }
        }
    return best[1] > 0.4 * best[0] ? 2 : 1;
}

/* ---- The pool of peptides that have been scored whole. ---- */

static void consider(pool *p, const candidate *c) {
    uint64_t hash = 1;
    for (size_t i = 0; i < c->length; i++)
        hash = (hash ^ hash >> 29 ^ c->tokens[i]) * 0x9E3779B97F4A7C15u + 1;
    size_t slot = (hash >> 32) % p->slots;
    for (hash |= 1; p->hashes[slot]; slot = (slot + 1) % p->slots)
        if (p->hashes[slot] == hash)
            return;
    if (p->count == p->room)
        return;
    p->hashes[slot] = hash;
    p->all[p->count] = *c;
    p->all[p->count].score = mm_score_candidate(p->e, c, (details){0});
    p->best = p->all[p->count].score > p->all[p->best].score ? p->count : p->best;
    p->count++;
}

/* Try the peptide with `removed` tokens from `at` replaced by others. */
static void edit(pool *p, const candidate *c, size_t at, size_t removed, const uint16_t *others,
                 size_t added) {
    candidate made = {.length = (uint32_t)(c->length - removed + added)};
    if (made.length < 2 || made.length > MM_MOST_STEPS)
        return;
    double mass = 0;
    for (size_t i = 0; i < made.length; i++) {
        made.tokens[i] = i < at           ? c->tokens[i]
                         : i < at + added ? others[i - at]
                                          : c->tokens[i - added + removed];
        const mm_token *t = p->e->sequencer->tokens + made.tokens[i];
        if (!(t->places & (!i ? MM_FIRST : i + 1 == made.length ? MM_LAST : MM_MIDDLE)))
            return;
        mass += t->mass;
    }
    if (mass >= p->low && mass <= p->high)
        consider(p, &made);
}

/* Reorder each three residues, and replace up to three by one or two of the same mass. */
static void refine(pool *p, candidate c) {
    const mm_sequencer *s = p->e->sequencer;
    double reach = s->daltons + s->fraction * p->e->mass;
    reach = fmax(reach, fmin(p->high - p->low, 0.04));
    for (size_t at = 0; at < c.length; at++) {
        const uint16_t *own = c.tokens + at;
        if (at + 3 <= c.length) {
            edit(p, &c, at, 3, (uint16_t[]){own[1], own[2], own[0]}, 3);
            edit(p, &c, at, 3, (uint16_t[]){own[2], own[0], own[1]}, 3);
            edit(p, &c, at, 3, (uint16_t[]){own[2], own[1], own[0]}, 3);
        }
        double mass = 0;
        for (size_t removed = 1; removed <= WIDEST_EDIT && at + removed <= c.length; removed++) {
            mass += s->tokens[own[removed - 1]].mass;
            int is_last = at + removed == c.length;
            for (uint16_t a = 0; a < s->token_count; a++) {
                double rest = mass - s->tokens[a].mass;
                if (fabs(rest) <= reach)
                    edit(p, &c, at, removed, &a, 1);
                if (rest < 10 || !(s->tokens[a].places & (at ? MM_MIDDLE : MM_FIRST)))
                    continue;
                for (uint16_t b = 0; b < (is_last ? s->token_count : s->middle_count); b++)
                    if (fabs(rest - s->tokens[b].mass) <= reach)
                        edit(p, &c, at, removed, (uint16_t[]){a, b}, 2);
            }
        }
    }
}

/* ---- Answers. ---- */

static int by_score(const void *left, const void *right) {
    const candidate *a = *(const candidate *const *)left, *b = *(const candidate *const *)right;
    return a->score != b->score ? (a->score < b->score ? 1 : -1) : (a > b) - (a < b);
}

static int swaps_neighbours(const candidate *a, const candidate *b) {
    size_t at = 0;
    while (at < a->length && a->tokens[at] == b->tokens[at])
        at++;
    return a->length == b->length && at + 2 <= a->length && a->tokens[at] == b->tokens[at + 1] &&
           a->tokens[at + 1] == b->tokens[at] &&
           !memcmp(a->tokens + at + 2, b->tokens + at + 2,
                   (a->length - at - 2) * sizeof *a->tokens);
}

/* Each peptide weighs e^score. Add up those that have the answer's cuts, and its residues. */
static void add_agreement(const pool *p, const candidate *const *ranked, const candidate *own,
                          mm_step *steps) {
    const mm_token *tokens = p->e->sequencer->tokens;
    double total = 0, reach = fmax(0.05, p->e->sequencer->daltons);
    for (size_t r = 0; r < p->count && r < COMPARED; r++) {
        const candidate *other = ranked[r];
        float weight = expf(other->score - ranked[0]->score);
        double ours = 0, theirs = 0;
        int shares_start = 1;
        total += weight;
        for (size_t i = 0, j = 0; i < own->length; i++) {
            size_t before = j;
            ours += tokens[own->tokens[i]].mass;
            while (j < other->length && theirs < ours - reach)
                theirs += tokens[other->tokens[j++]].mass;
            int shares_end = fabs(theirs - ours) <= reach || i + 1 == own->length;
            steps[i].cut_agreement += shares_end * weight;
            if (shares_start && shares_end && j == before + 1 &&
                fabs(tokens[other->tokens[before]].mass - tokens[own->tokens[i]].mass) < 0.01)
                steps[i].agreement += weight;
            shares_start = shares_end;
        }
    }
    for (size_t i = 0; i < own->length; i++) {
        steps[i].agreement /= (float)total;
        steps[i].cut_agreement /= (float)total;
    }
}

typedef struct {
    const candidate *peptide;
    uint64_t used[4];
} answer;

/* Two answers differ trivially if they have the same b and y peaks, or swap two neighbours. */
static mm_status write_answers(const pool *p, int distinct, mm_step *steps, uint32_t *lengths,
                               float *scores, size_t *count) {
    const candidate **ranked = malloc((p->count + 1) * sizeof *ranked);
    answer *given = malloc((*count + 1) * sizeof *given);
    size_t used = 0;
    for (size_t i = 0; ranked && i < p->count; i++)
        ranked[i] = p->all + i;
    if (ranked)
        qsort(ranked, p->count, sizeof *ranked, by_score);
    for (size_t r = 0; ranked && given && r < p->count && used < *count; r++) {
        const candidate *c = ranked[r];
        mm_step *row = steps + used * MM_MOST_STEPS;
        for (size_t i = 0; i < c->length; i++)
            row[i] = (mm_step){.token = c->tokens[i], .is_seen = 1};
        given[used] = (answer){.peptide = c};
        mm_score_candidate(p->e, c, (details){.steps = row, .used = given[used].used});
        int is_trivial = 0;
        for (size_t k = 0; k < used && distinct; k++)
            is_trivial |= !memcmp(given[k].used, given[used].used, sizeof given->used) ||
                          swaps_neighbours(given[k].peptide, c);
        if (is_trivial)
            continue;
        if (distinct)
            add_agreement(p, ranked, c, row);
        lengths[used] = c->length;
        scores[used++] = c->score;
    }
    mm_status status = ranked && given ? MM_OK : MM_NO_MEMORY;
    *count = used;
    free(ranked);
    free(given);
    return status;
}

static mm_status fill_pool(pool *p, candidate *found) {
    mass_range ranges[2];
    for (size_t k = 0, count = settle_mass(p, ranges); k < count; k++) {
        size_t paths = p->e->sequencer->beam;
        if (mm_beam_search(p->e, ranges[k], found, &paths))
            return MM_NO_MEMORY;
        for (size_t i = 0; i < paths; i++)
            consider(p, found + i);
    }
    for (size_t round = 0, refined = SIZE_MAX;
         round < REFINEMENTS && p->count && p->best != refined; round++)
        refine(p, p->all[refined = p->best]);
    return MM_OK;
}

mm_status mm_sequence(const mm_sequencer *sequencer, const mm_scan *scan, int distinct,
                      mm_step *steps, uint32_t *lengths, float *scores, size_t *count) {
    pool p = {.e = mm_gather_evidence(sequencer, scan),
              .low = scan->mass - WATER - scan->tolerance,
              .high = scan->mass - WATER + scan->tolerance,
              .room = 2 * sequencer->beam + REFINEMENTS * PER_REFINEMENT};
    p.all = malloc((p.room + sequencer->beam) * sizeof *p.all);
    p.hashes = calloc(p.slots = 2 * p.room, sizeof *p.hashes);
    mm_status status = p.e && p.all && p.hashes ? fill_pool(&p, p.all + p.room) : MM_NO_MEMORY;
    if (!status)
        status = write_answers(&p, distinct, steps, lengths, scores, count);
    free(p.e);
    free(p.all);
    free(p.hashes);
    return status;
}
