/* A library's peptide: read from its text, and shuffled into its decoy. */
#ifndef MM_LIBRARY_PEPTIDE_H
#define MM_LIBRARY_PEPTIDE_H

#include "sequest.h"

#include <math.h>
#include <string.h>

#define SHUFFLES 6

typedef struct {
    size_t length;
    double mass, n_term;
    double residues[MM_LIBRARY_LENGTH]; /* with their modifications */
    uint8_t letters[MM_LIBRARY_LENGTH];
} library_peptide;

/* Reads "[+15.9949]", and returns its end. NULL if there is something else. */
static inline const uint8_t *read_shift(const uint8_t *at, const uint8_t *end, double *shift) {
    if (end - at < 4 || at[0] != '[' || (at[1] != '+' && at[1] != '-'))
        return NULL;
    double digits = 0, scale = at[1] == '-' ? -1 : 1;
    int is_fraction = 0;
    for (at += 2; at < end && *at != ']'; at++) {
        if (*at == '.' && !is_fraction) {
            is_fraction = 1;
        } else if (*at >= '0' && *at <= '9') {
            digits = 10 * digits + (*at - '0');
            scale *= is_fraction ? 10 : 1;
        } else {
            return NULL;
        }
    }
    *shift += digits / scale;
    return at < end ? at + 1 : NULL;
}

static inline int read_peptide(const mm_peptide_texts *texts, size_t i, library_peptide *p) {
    if (texts->lengths[i] < 2)
        return 0;
    const uint8_t *at = texts->text + texts->starts[i], *end = at + texts->lengths[i];
    const uint8_t *charge = memchr(at, '/', (size_t)(end - at));
    end = charge ? charge : end;
    p->length = 0;
    p->n_term = 0;
    if (*at == '[' && (!(at = read_shift(at, end, &p->n_term)) || at == end || *at++ != '-'))
        return 0;
    p->mass = p->n_term + WATER;
    while (at < end && *at != '-') {
        if (p->length == MM_LIBRARY_LENGTH)
            return 0;
        double mass = texts->residues[*at];
        p->letters[p->length] = *at++;
        while (at < end && *at == '[')
            if (!(at = read_shift(at, end, &mass)))
                return 0;
        p->mass += p->residues[p->length++] = mass;
    }
    if (at < end && read_shift(at + 1, end, &p->mass) != end)
        return 0;
    return p->length >= 2 && isfinite(p->mass);
}

static inline uint32_t letter_code(uint8_t letter) {
    uint32_t code = as_leucine(letter) * 0x9E3779B1u;
    return (code ^ code >> 15) * 0x85EBCA6Bu;
}

/* The last residue stays. So may K, R and P, which decide where a peptide breaks. */
static inline void shuffle_order(const uint8_t *letters, size_t length, int keeps_krp,
                                 uint64_t *state, uint8_t *order) {
    uint8_t movable[MM_LIBRARY_LENGTH];
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        order[i] = (uint8_t)i;
        int is_krp = letters[i] == 'K' || letters[i] == 'R' || letters[i] == 'P';
        if (i + 1 < length && !(keeps_krp && is_krp))
            movable[count++] = (uint8_t)i;
    }
    for (; count > 1; count--) {
        *state = *state * 6364136223846793005u + 1442695040888963407u;
        uint8_t one = movable[count - 1], other = movable[(*state >> 32) * count >> 32];
        uint8_t held = order[other];
        order[other] = order[one];
        order[one] = held;
    }
}

/* The first shuffle that moves at least half of the fragments, or else the one that moves most.
 * Always taking the most different one would make the decoys resemble each other more than they
 * resemble the target, which would then win more than its share of chance matches.
 * The letters are the seed, so all charges and modified forms of a peptide have the same decoy. */
static inline void decoy_order(const uint8_t *letters, size_t length, int number, uint8_t *order) {
    uint32_t codes[MM_LIBRARY_LENGTH];
    uint8_t trial[MM_LIBRARY_LENGTH];
    uint64_t state = (uint64_t)number;
    for (size_t i = 0; i < length; i++) {
        codes[i] = letter_code(letters[i]);
        state = (state + codes[i]) * 0x9E3779B97F4A7C15u;
    }
    size_t fewest = SIZE_MAX;
    for (int round = 0; round < SHUFFLES && fewest > (length - 1) / 2; round++) {
        shuffle_order(letters, length, round < SHUFFLES / 2, &state, trial);
        uint32_t difference = 0;
        size_t shared = 0;
        for (size_t i = 0; i + 1 < length; i++)
            shared += !(difference += codes[i] - codes[trial[i]]);
        if (shared < fewest) {
            fewest = shared;
            memcpy(order, trial, length);
        }
    }
}

#endif
