/* The search for peptides that are worth scoring whole. */
#ifndef MM_BEAM_H
#define MM_BEAM_H

#include "evidence.h"

/* The masses of residues that a peptide may have, and the likeliest of them. */
typedef struct {
    double low, high, likeliest;
} mass_range;

/* The best paths whose mass lies in the range, as peptides with their path's score. */
mm_status mm_beam_search(evidence *e, mass_range range, candidate *out, size_t *count);

#endif
