/* Sequencing without a database. */
#ifndef MM_DENOVO_H
#define MM_DENOVO_H

#include "common/common.h"

/* ---- compositions.c ---- */

/* Every distinct sum of residues up to limit, rising from 0, and the number of sequences with each.
 * Masses are whole numbers in any unit. */
mm_status mm_distinct_sums(const int64_t *residues, size_t kinds, int64_t limit, int64_t *sums,
                           double *sequences, size_t *count);

/* For those sums: the number of compositions, and how many of the first residues are needed. */
void mm_count_compositions(const int64_t *residues, size_t kinds, const int64_t *sums, size_t count,
                           double *compositions, uint8_t *needed);

/* ---- ladders.c ---- */

/* The best few paths from node 0 of two or more steps, by (1 + their cost) / 2^steps. The step from
 * i to j > i costs costs[j * nodes + i], which is infinite if it is not admissible. Row r of paths,
 * which is nodes wide, gets the nodes of the r-th best, ended by 0. */
mm_status mm_best_ladders(const double *costs, size_t nodes, uint16_t *paths, double *values,
                          size_t *count);

/* ---- evidence.c, peptide_score.c and sequencing.c ---- */

enum { MM_MOST_STEPS = 64, MM_MOST_MIDDLE_TOKENS = 64, MM_KINDS = 20, MM_PRIORS = 6 };
enum { MM_SITE_FEATURES = 72, MM_SITE_UNITS = 32, MM_PEPTIDE_FEATURES = 217 };
enum { MM_FIRST = 1, MM_MIDDLE = 2, MM_LAST = 4 };

/* A residue with its modifications, those of a terminus included. */
typedef struct {
    double mass;
    uint8_t kind;     /* its place in "GASPVTCLNDQKEMHFRYW", or 19 */
    uint8_t places;   /* where in a peptide it may stand */
    uint8_t prior[2]; /* the penalties of its own modification and of the terminus'; 0 is none */
    uint8_t cut_at;   /* the end at which the enzyme leaves it, if any */
} mm_token;

typedef struct {
    const mm_token *tokens; /* those that may stand in the middle come first */
    size_t token_count, middle_count;
    const float *site_weights; /* a row of units for each feature, then one for the output */
    const float *peptide_weights;
    double daltons, fraction; /* the fragment tolerance */
    double bin;               /* of the table of best completions */
    uint32_t beam;
    mm_kernel kernel;
} mm_sequencer;

typedef struct {
    const float *mz, *intensity;
    size_t peaks;
    double mass, tolerance; /* of the neutral precursor */
    int32_t charge;
} mm_scan;

/* One residue of an answer, and the cut that follows it. */
typedef struct {
    uint16_t token;
    uint16_t is_seen;    /* whether the cut has a b or y ion */
    float site;          /* the cut's score */
    float agreement;     /* the weight of the peptides found that have this residue here */
    float cut_agreement; /* and of those that have this cut */
} mm_step;

/* The best peptides, from N to C, in rows of MM_MOST_STEPS. With distinct, one that differs only
 * trivially from a better one is passed over. */
mm_status mm_sequence(const mm_sequencer *sequencer, const mm_scan *scan, int distinct,
                      mm_step *steps, uint32_t *lengths, float *scores, size_t *count);

/* Score given peptides, and if the last two are not NULL add up what the scores are made of: a row
 * of peptide features for each, and a row of site features for each cut of each in turn. */
mm_status mm_score_peptides(const mm_sequencer *sequencer, const mm_scan *scan,
                            const mm_step *steps, const uint32_t *lengths, size_t count,
                            float *scores, float *peptide_features, float *site_features);

/* ---- confidence.c ---- */

enum { MM_CONFIDENCE_FEATURES = 16 };

/* For each stretch of an answer, which is a residue or a gap and ends at its stop: a row of
 * features unless that is NULL, and its chance of being right, to three decimals, unless weights is
 * NULL. behind is how far the answer's score is below the best. */
void mm_confidences(const mm_step *steps, size_t count, const uint32_t *stops, size_t stretches,
                    double behind, const double *weights, double *features, double *chances);

#endif
