/* Database search with SEQUEST's scores. */
#ifndef MM_IDENTIFY_H
#define MM_IDENTIFY_H

#include "common/common.h"
#include "search/search.h"

/* ---- sequest.c ----
 * A binned spectrum lists its bins that are not 0, in order. m/z x lies in bin
 * floor(x / width + 1 - offset). */

typedef struct {
    int32_t bin;
    float value;
} mm_bin;

typedef struct {
    double width, offset;
    double precursor_window; /* peaks within half of this of the precursor are removed */
    uint32_t top_peaks;      /* for XCorr; 0 for all */
    int classic;             /* intensities as they are, not their roots above a floor */
    int flanks, losses;      /* of the theoretical spectrum */
} mm_model;

/* A peptide as the masses of its first 0, 1, ..., length residues, plus any constant. */
typedef struct {
    const double *prefix;
    size_t length;
    double n_term, c_term; /* modifications */
    uint32_t letters;      /* bit 0 if it has an A, and so on */
    uint32_t fragment_charges;
} mm_peptide;

enum { MM_LAGS = 74, MM_MAX_LENGTH = 250, MM_FRAGMENT_CHARGES = 3, MM_BINS_PER_RESIDUE = 72 };

/* The 200 highest peaks, scaled to 100, for the preliminary score. Returns the number of bins.
 * immonium gets the letters whose immonium ion is there. */
size_t mm_reduce(size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                 const mm_model *model, mm_bin *out, uint32_t *immonium);

/* The preliminary score Sp, which counts and weighs the ions that match. matched gets the number of
 * the peptide's ions that the reduced spectrum has. */
double mm_preliminary_score(const mm_bin *reduced, size_t count, uint32_t immonium,
                            const mm_peptide *peptide, const mm_model *model, uint32_t *matched);

/* The two sides of the cross-correlation: the observed spectrum in ten regions scaled to 50, and
 * the theoretical one. Both return the number of bins. The second needs room for
 * MM_BINS_PER_RESIDUE for each residue. */
size_t mm_observed(size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                   double highest_mz, const mm_model *model, mm_bin *out);
size_t mm_theoretical(const mm_peptide *peptide, const mm_model *model, mm_bin *out);

/* HiXCorr: the correlation at lag 0, less its mean over the lags -lags to lags. */
double mm_hixcorr(const mm_bin *a, size_t a_count, const mm_bin *b, size_t b_count, int32_t lags);

/* ---- identify.c, occurrences.c ---- */

typedef enum { MM_ANYWHERE, MM_N_TERM, MM_C_TERM, MM_PROTEIN_N_TERM, MM_PROTEIN_C_TERM } mm_place;

typedef struct {
    double mass;
    uint32_t letters;
    uint32_t place;
} mm_modification;

enum { MM_MOST_MODS = 6, MM_MOST_FORMS = 4096, MM_HISTOGRAM_BINS = 256, MM_HISTOGRAM_STEPS = 32 };

/* Proteins as for submass search, and which of their peptides there are. */
typedef struct {
    const uint8_t *text;
    const uint8_t *is_cut;    /* before each position, and after the last */
    const uint8_t *may_start; /* at a cut, or after a first methionine that may be lost */
    size_t length;
    const double *masses; /* by character, with fixed modifications; NaN for no residue */
    const mm_modification *fixed_termini, *variable;
    uint32_t fixed_count, variable_count, most_mods;
    uint32_t ends_needed, missed_cleavages, min_length, max_length;
    double min_mass, max_mass;
    int decoys; /* 0 for none; 1 reverses all but the last residue, and 2 all but the first */
} mm_database;

/* One spectrum at one charge. Its candidates weigh mass less k isotope steps, within tolerance. */
typedef struct {
    int64_t first_peak, peaks;
    double precursor_mz, mass, tolerance;
    int16_t charge, is_etd; /* electrons break the backbone into c and z ions, not b and y */
    uint32_t kept;          /* out: matches */
    uint64_t candidates;    /* out */
} mm_search_entry;

/* Modification k is variable[mods >> 8k & 255] at slots >> 8k & 255, where slot 0 is the N-terminus
 * and slots 1 onwards are the residues as the protein has them, then the C-terminus. */
typedef struct {
    uint64_t hash; /* of what the spectrum can tell: the masses in order */
    uint64_t slots, mods;
    double mass, n_term, c_term;
    float shift; /* in open search: a further mass, which `mass` leaves out, on residue `site` */
    float rough; /* the score that chose it */
    float xcorr, sp;
    uint32_t start, matched_ions;
    uint8_t length, mod_count, is_decoy, site; /* site counts from 1, as the spectrum sees it */
} mm_match;

/* Up to MM_BLOCK_SPECTRA forms in order of mass, and their singly charged b and y ions. The forms
 * with an ion in bin b, of 1 / MM_ION_BINS_PER_DALTON, are ions[offsets[b]:offsets[b + 1]]. */
enum { MM_ION_BINS_PER_DALTON = 50, MM_ION_BINS = 100000 };

typedef struct {
    const mm_match *forms;
    const uint32_t *offsets;
    const uint16_t *ions;
    size_t form_count, ion_count;
    double lightest, heaviest;
} mm_form_block;

typedef struct {
    mm_model model;
    int by_sp; /* choose by the preliminary score, and not by XCorr */
    int32_t lowest_isotope, highest_isotope;
    uint32_t keep;
    mm_kernel kernel;
    const mm_form_block *blocks; /* for open search, or NULL */
    size_t block_count;
    double lowest_shift, highest_shift;
    uint32_t reported;    /* how many of the kept matches are used, at most */
    double ion_tolerance; /* in Da, for the ions that tell isomers apart */
    int always_chance;    /* make chance scores also for a spectrum with no candidate */
} mm_identify_options;

/* How a match stands among its isomers, which take their places in the order of their evidence. */
typedef struct {
    double evidence;         /* the log of a likelihood ratio; NaN if nothing asked for it */
    double site_probability; /* NaN if there is no choice of site */
    double lead;     /* in evidence, over the best isomer of another sequence; infinite if none */
    float xcorr;     /* that earned this place in the list */
    uint32_t leader; /* the place of the best isomer, which may be this one */
} mm_standing;

/* Entry e gets its best matches from matches[e * keep], with their standings, and from
 * histograms[e * MM_HISTOGRAM_BINS] the XCorr of chance matches, in steps of 1 /
 * MM_HISTOGRAM_STEPS. capped counts the peptides that had more than MM_MOST_FORMS modified forms.
 */
mm_status mm_identify(const mm_database *database, const mm_identify_options *options,
                      const float *mz, const float *intensity, mm_search_entry *entries,
                      size_t count, const int32_t *stop, mm_match *matches, mm_standing *standings,
                      uint32_t *histograms, uint64_t *capped);

/* ---- given.c ----
 * Peptides that need not be in a database. That of entry e has the prefix masses from
 * prefixes[spans[2e]] to prefixes[spans[2e + 1]], with its termini's modifications in them. */

/* The log of how much likelier each spectrum is with its peptide's ions than without. */
mm_status mm_given_evidence(const float *mz, const float *intensity, const mm_search_entry *entries,
                            size_t count, const double *prefixes, const int64_t *spans,
                            double tolerance, double *evidence);

typedef struct {
    double evidence;
    double shared_cuts; /* with the given peptide, as a share of all; 1 if every ion is the same */
} mm_rival;

/* The XCorr of each given peptide, and how its entry's first `each` matches compare with it. */
mm_status mm_given_rivals(const mm_database *database, const mm_model *model, const float *mz,
                          const float *intensity, const mm_search_entry *entries, size_t count,
                          const double *prefixes, const int64_t *spans, double tolerance,
                          const mm_match *matches, size_t each, float *xcorr, mm_rival *rivals);

/* Set out[p], for p from first up to stop, if a peptide with both ends at cuts starts there, and
 * its residues and water weigh so much that cells[mass * per_dalton] is set. */
void mm_starts_in_reach(const mm_database *database, size_t first, size_t stop,
                        const uint8_t *cells, size_t cell_count, double per_dalton, uint8_t *out);

/* ---- fragments.c ---- */

void mm_hash_forms(const mm_database *database, mm_match *forms, size_t count);

/* offsets has MM_ION_BINS + 1 entries, and ions needs room for two for each residue. */
void mm_index_ions(const mm_database *database, const mm_match *forms, size_t count,
                   uint32_t *offsets, uint16_t *ions);

/* What a spectrum's own peaks say of a match, beyond its XCorr. */
typedef struct {
    float b_ions, y_ions, longest_b, longest_y, pairs, charged_ions, isotopes, losses, top_peaks;
    float explained, surprise; /* a share of the intensity; minus the log of the chance of it all */
    float error, spread;       /* of the fragments, as shares of the tolerance */
    float exact_share;         /* of the matched intensity, that lies within 0.02 Da */
    float first_cuts;
} mm_support;

/* Match i is of entries[i]. residues gets 26 counts for each, by letter. */
mm_status mm_supports(const mm_database *database, const float *mz, const float *intensity,
                      const mm_search_entry *entries, const mm_match *matches, size_t count,
                      double tolerance, mm_support *out, uint8_t *residues);

/* Every modified form of every peptide that weighs from low to high. */
mm_status mm_candidates_by_mass(const mm_database *database, double low, double high, mm_match *out,
                                size_t *count);

/* Where some words stand in a text, with I and J read as L. Word w is words[ends[w]:ends[w + 1]],
 * and a hit is w << 32 | position. */
mm_status mm_find_words(const uint8_t *text, size_t length, const uint8_t *words,
                        const int64_t *ends, size_t word_count, uint64_t *hits, size_t *count);

/* ---- library.c: spectra against the entries of a spectral library, and their decoys ---- */

enum { MM_LIBRARY_LENGTH = 100, MM_LIBRARY_PEAKS = 150, MM_LIBRARY_CELLS = 2048 };
enum { MM_LIBRARY_DECOYS = 4 }; /* the most for one entry */

/* Peptide i is ProForma, with masses for modifications, at text[starts[i]]. */
typedef struct {
    const uint8_t *text;
    const int64_t *starts, *lengths;
    const double *residues; /* by character; NaN for what is no residue */
} mm_peptide_texts;

/* NaN for a text that is anything else, or too long. */
void mm_text_masses(const mm_peptide_texts *peptides, size_t count, double *masses);

/* Residue i of decoy `number`, from 1, is residue order[i] of the target. The last one stays. */
void mm_decoy_order(const uint8_t *letters, size_t length, int number, uint8_t *order);

/* The strongest peaks in order of m/z, without reporter ions and the precursor. */
typedef struct {
    uint32_t count;
    float mz[150], weight[150];
    float rarity[150];   /* the log of the odds that an ion on this peak is no accident */
    uint8_t cells[2048]; /* for each whole m/z, its first peak from 1, or 0 */
    uint8_t marks[2048]; /* of a query: a bit for each step of m/z near a peak, wrapped around */
} mm_library_peaks;

/* A spectrum at one charge. */
typedef struct {
    double mass;
    int64_t spectrum;
    int32_t charge, is_etd;
} mm_library_query;

void mm_prepare_library_queries(const int64_t *offsets, const float *mz, const float *intensity,
                                const mm_library_query *queries, size_t count, double tolerance,
                                mm_library_peaks *out);

typedef struct {
    int64_t sid;
    double shift;
    float merit;      /* the log of the likelihood ratio against a chance match */
    float cosine;     /* of all peaks, where those of the entry that are no ion count less */
    float ion_cosine; /* of the entry's ions and the peaks that they meet */
    float explained;  /* the share of the query's intensity on the entry's ions */
    float error;      /* the mean, as a share of the tolerance */
    float site_probability;
    uint16_t ions, matched_ions, site;
    uint16_t decoy; /* its number, or 0 for the entry itself */
} mm_library_hit;

typedef struct {
    const mm_library_query *queries;
    const mm_library_peaks *peaks;
    double tolerance; /* of fragments, in Da */
    int decoys;       /* to make for each entry */
    int screens;      /* whether a peptide needs a few of its ions in the query to be scored */
    size_t kept;
    mm_library_hit *hits; /* `kept` for each query, best first. An empty one matched no ions */
} mm_library_search;

/* An entry for a query. A shift that is not 0 is put on the residue that suits it best. */
typedef struct {
    int64_t query, entry;
    double shift;
} mm_library_pair;

/* Entry e is spectrum numbers[e] of the block, with peptide e. Pairs are in order of entry. */
mm_status mm_score_library(const mm_library_search *search, const mm_stored_peaks *stored,
                           int64_t first_sid, const int64_t *numbers,
                           const mm_peptide_texts *peptides, const mm_library_pair *pairs,
                           size_t count);

#endif
