/* The mmindex kernels.
 *
 * No function keeps state, prints, or allocates anything that outlives the call. Arrays that come
 * from an index file are untrusted: a kernel checks what it reads from them and answers MM_DAMAGED.
 * cffi reads this file without its '#' lines, so constants are enumerators and not macros.
 */
#ifndef MMINDEX_H
#define MMINDEX_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
    MM_OK = 0,
    MM_DAMAGED = 1,   /* the index contradicts itself */
    MM_NO_MEMORY = 2, /* scratch space could not be had */
    MM_FULL = 3,      /* an output array is too small: call again with a larger one */
    MM_CANCELLED = 4, /* another thread set the call's stop flag; the output means nothing */
    MM_CROWDED = 5    /* two spectra have more than MM_MOST_PAIRS pairs of peaks in tolerance */
} mm_status;

enum { MM_BLOCK_SPECTRA = 65536, MM_MAX_QUANTISED_MZ = 16777215 };

/* ---- cpu.c ---- */

typedef enum { MM_SCALAR = 0, MM_AVX2 = 1, MM_AVX512 = 2 } mm_kernel;

/* The widest kernel that this processor runs. It runs all narrower ones too. */
mm_kernel mm_best_kernel(void);

/* ---- peaks.c ----
 * The peaks of spectrum i are offsets[i] to offsets[i + 1]. A word is mz << 8 | intensity. */

mm_status mm_quantise(const int64_t *offsets, size_t spectra, const float *mz,
                      const float *intensity, uint32_t *words);

/* Stable sort of each spectrum's peaks by m/z, in place. */
mm_status mm_sort_peaks(const int64_t *offsets, size_t spectra, float *mz, float *intensity);

/* Copy run i, which starts at item starts[i] of source, to items offsets[i] to offsets[i + 1] of
 * target. The two may be one array if no run moves towards its end. */
mm_status mm_gather_runs(const void *source, const int64_t *starts, const int64_t *offsets,
                         size_t runs, size_t item_size, void *target);

/* ---- bucket_table.c ---- */

/* Sort one block's peaks by bucket, SID and intensity. bucket_offsets takes buckets + 1 entries;
 * peaks past the last bucket are left out. A posting is sid << 8 | intensity. */
mm_status mm_bucket_block(const int64_t *offsets, size_t spectra, const uint32_t *words,
                          uint32_t width, uint32_t buckets, uint32_t *bucket_offsets,
                          uint32_t *postings);

/* Interleave buckets first to last - 1 of several blocks: by bucket, then by block. */
mm_status mm_merge_blocks(uint32_t *const *bucket_offsets, uint32_t *const *postings, size_t blocks,
                          uint32_t first, uint32_t last, uint16_t *sids, uint8_t *intensities);

/* ---- reconstruct.c ---- */

/* One block of a mapped bucket table. Its postings in bucket b run from offsets[b * stride] to
 * offsets[b * stride + 1]. */
typedef struct {
    const uint32_t *offsets;
    const uint16_t *sids;
    const uint8_t *intensities;
    uint64_t postings; /* the length of sids and of intensities */
    uint64_t first_sid;
    uint32_t stride;
    uint32_t spectra;
} mm_block;

/* The query's peaks that lie in a bucket. */
typedef struct {
    const uint32_t *buckets;
    const uint32_t *mz;
    size_t peaks;
} mm_query;

/* sids and offsets need MM_SLACK entries more than min(postings, spectra), for vector stores. */
enum { MM_SLACK = 16 };

typedef struct {
    uint32_t *sids;    /* less sid_base */
    uint32_t *offsets; /* where each candidate's peaks start */
    void *mz;          /* of mz_size bytes each: 2 or 4 */
    uint8_t *intensity;
    uint64_t sid_base;
    uint32_t mz_size;
    uint32_t candidates; /* in: where to write the first candidate; out: one past the last */
    uint32_t peaks;      /* the same for peaks */
} mm_candidates;

/* totals[i] becomes the number of postings that the query reads in the blocks before block i. */
mm_status mm_count_postings(const mm_block *blocks, size_t count, const mm_query *query,
                            uint64_t *totals);

/* Append the candidates of blocks that mm_count_postings has accepted for this query. */
mm_status mm_reconstruct(const mm_block *blocks, size_t count, const mm_query *query,
                         mm_kernel kernel, mm_candidates *out);

/* ---- clean.c ---- */

/* A step whose value is negative is left out. */
typedef struct {
    double precursor_margin; /* Da: drop peaks from the precursor's m/z less this upwards */
    double merge_width;      /* Da */
    double noise_floor;      /* a fraction of the base peak */
} mm_cleaning;

/* A cleaned peak. A spectrum's weights are those of entropy similarity, and sum to 1. */
typedef struct {
    float mz;
    float weight;
} mm_peak;

/* A peak's weight for the cosine is cosine_scale * pow(weight, cosine_power). */
typedef struct {
    double precursor_mz; /* NaN if unknown */
    uint32_t first_peak;
    float cosine_power;
    float cosine_scale;
    int32_t polarity;
} mm_summary;

/* Clean and weigh spectra. summaries holds their precursors and one entry more, which gets the
 * total of peaks. peaks needs room for all the input's. */
mm_status mm_clean(const int64_t *offsets, size_t spectra, const float *mz, const float *intensity,
                   const mm_cleaning *cleaning, mm_summary *summaries, mm_peak *peaks);

/* ---- fine_table.c ---- */

/* Cleaned peaks by m/z or by neutral loss. A value v lies in bucket floor(v * per_dalton), or in
 * the first or last if it is beyond them. A posting is sid << 16 | cosine code << 8 | entropy code,
 * where code c stands for a weight below ((c + 1) / 256)^2. */
typedef struct {
    const uint32_t *offsets; /* buckets + 1 */
    const uint32_t *postings;
    double per_dalton;
    uint32_t buckets;
    uint32_t count; /* of postings */
} mm_fine_table;

/* The low 16 bits of each peak's postings. */
mm_status mm_weight_codes(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                          uint16_t *codes);

mm_status mm_build_fine_table(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                              const uint16_t *codes, int by_loss, double per_dalton,
                              uint32_t buckets, uint32_t *offsets, uint32_t *postings);

/* ---- pairs.c, search.c, shared_peaks.c ---- */

typedef enum { MM_ENTROPY, MM_COSINE } mm_score;
typedef enum { MM_OPEN, MM_IDENTITY, MM_NEUTRAL_LOSS, MM_HYBRID } mm_mode;

/* The tolerance at m/z x is daltons + fraction * x. */
typedef struct {
    double daltons, fraction;
} mm_tolerance;

typedef struct {
    float mz;
    uint32_t sid;
} mm_precursor;

typedef struct {
    const mm_summary *summaries; /* spectra + 1 */
    const mm_peak *peaks;
    const mm_precursor *precursors; /* in order of m/z */
    mm_fine_table fragments, losses;
    uint64_t first_sid;
    uint32_t spectra, peak_count, precursor_count;
} mm_search_block;

enum { MM_BOUND_SCALE = 32000, MM_MOST_PAIRS = 1048576 };

typedef struct {
    mm_score score;
    mm_mode mode;
    mm_tolerance tolerance, precursor_tolerance;
    mm_cleaning cleaning;
    double min_score;
    uint32_t min_matches;
    uint32_t top;
    int32_t polarity; /* 0 for any */
    mm_kernel kernel;
    /* bounds[a * 256 + b] / MM_BOUND_SCALE is at least the share of any two peaks of codes a, b. */
    const uint16_t *bounds;
} mm_search_options;

typedef struct {
    uint64_t sid;
    double score;
    double precursor_mz;
    uint64_t matched_peaks;
} mm_hit;

enum { MM_EMPTY_QUERY = -1, MM_NO_PRECURSOR = -2, MM_CROWDED_QUERY = -3 };

/* Search for each of some spectra as they were read. Query q has hits[q * top] onwards, best first,
 * and counts[q] of them, or one of the reasons above. Hits from earlier blocks may be passed
 * in: counts is 0 otherwise. is_cold has the system read the postings ahead. */
mm_status mm_search(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                    const int64_t *offsets, size_t queries, const float *mz, const float *intensity,
                    const double *precursor_mz, int is_cold, const int32_t *stop, mm_hit *hits,
                    int64_t *counts);

typedef struct {
    double share; /* of the score */
    float query_mz, mz;
    uint32_t query_peak, peak;
    uint32_t shifted;
} mm_pair;

/* The pairs behind the score of a block's spectrum. pairs needs room for every query peak. */
mm_status mm_explain(const mm_search_block *block, uint32_t sid, const mm_search_options *options,
                     size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                     mm_pair *pairs, size_t *count);

/* Count the query's peaks whose bucket each spectrum shares. described has the same blocks' search
 * sections, or is NULL if no filter needs them. */
mm_status mm_search_shared(const mm_block *blocks, const mm_search_block *described, size_t count,
                           const mm_search_options *options, const mm_query *query,
                           double precursor_mz, mm_hit *hits, int64_t *found);

/* ---- submass.c ----
 * Proteins lie end to end as one text, with a separator after each. Masses are whole numbers. A
 * letter that no piece may span weighs more than any mass that is sought. prefix[i] is the mass of
 * the letters before i, modulo 2^64: only differences of near entries are used. */

/* Masses low[m] to high[m], with low >= 1. A hit is start << 32 | stop. Those of mass m come in any
 * order, and end at ends[m]. With first, a kernel may stop at one hit for each protein. */
typedef struct {
    const int64_t *low, *high;
    size_t masses;
    int first;
    uint64_t *hits;
    size_t room;
    int64_t *ends;
    const int32_t *stop;
} mm_submass_job;

/* Protein p is text[starts[p]] up to its separator at starts[p + 1] - 1. */
mm_status mm_linsearch(const uint8_t *text, const int64_t *starts, size_t proteins,
                       const int64_t *weights, mm_submass_job *job);

/* Every piece of at most max_mass, as mass << start_bits | start, protein by protein. ends[p] is
 * where protein p's end. If keys is NULL they are only counted. */
mm_status mm_list_submasses(const uint64_t *prefix, const int64_t *starts, size_t proteins,
                            int64_t max_mass, unsigned start_bits, uint64_t *keys, int64_t *ends);

/* Sort listed keys by mass. spare needs room for as many. */
mm_status mm_sort_submasses(uint64_t *keys, size_t count, int64_t max_mass, unsigned start_bits,
                            uint64_t *spare);

/* keys are those of all proteins, sorted. */
mm_status mm_binsearch(const uint64_t *prefix, size_t length, const uint64_t *keys, size_t count,
                       unsigned start_bits, mm_submass_job *job);

/* Left block i is paired with blocks i, i + 1, ...: pairs[pair_starts[i]] onwards name their
 * tables. A table is block^2 sorted entries of change << 8 | left step << 4 | right step. */
typedef struct {
    const int64_t *pair_starts;
    const uint32_t *pairs;
    const int64_t *tables;
    size_t blocks, block, table_count;
} mm_lookup_table;

mm_status mm_lookup(const uint64_t *prefix, const mm_lookup_table *table, mm_submass_job *job);

/* Protein p has intervals interval_starts[p] up to interval_starts[p + 1]. Interval k spans masses
 * bounds[2k] to bounds[2k + 1], and has `indices` positions, the unused ones being UINT32_MAX. */
typedef struct {
    int64_t *interval_starts;
    int64_t *bounds;
    uint32_t *positions;
    size_t indices;
} mm_cluster_table;

/* keys are sorted within each protein. With first, one start covers each mass; otherwise all do.
 * If table->bounds is NULL, only interval_starts is filled. */
mm_status mm_build_clusters(const uint64_t *keys, const int64_t *ends, size_t proteins,
                            unsigned start_bits, size_t length, int first, mm_cluster_table *table);

mm_status mm_cluster(const uint64_t *prefix, const int64_t *starts, size_t proteins,
                     const mm_cluster_table *table, mm_submass_job *job);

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

/* Step 1. Returns the number of bins. immonium gets the letters whose immonium ion is there. */
size_t mm_reduce(size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                 const mm_model *model, mm_bin *out, uint32_t *immonium);

/* Step 3. matched gets the number of the peptide's ions that the reduced spectrum has. */
double mm_preliminary_score(const mm_bin *reduced, size_t count, uint32_t immonium,
                            const mm_peptide *peptide, const mm_model *model, uint32_t *matched);

/* Step 4: the observed spectrum in ten regions scaled to 50, and the theoretical one. Both return
 * the number of bins. The second needs room for MM_BINS_PER_RESIDUE for each residue. */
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
    const uint8_t *is_cut; /* before each position, and after the last */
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
    int32_t charge;
    uint32_t kept;       /* out: matches */
    uint64_t candidates; /* out */
} mm_search_entry;

/* Modification k is variable[mods >> 8k & 255] at slots >> 8k & 255, where slot 0 is the N-terminus
 * and slots 1 onwards are the residues as the protein has them, then the C-terminus. */
typedef struct {
    uint64_t hash; /* of what the spectrum can tell: the masses in order */
    uint64_t slots, mods;
    double mass, n_term, c_term;
    float rough; /* the score that chose it */
    float xcorr, sp;
    uint32_t start, matched_ions;
    uint8_t length, mod_count, is_decoy;
} mm_match;

typedef struct {
    mm_model model;
    int by_sp; /* choose by the preliminary score, and not by XCorr */
    int32_t lowest_isotope, highest_isotope;
    uint32_t keep;
    mm_kernel kernel;
} mm_identify_options;

/* Entry e gets its best matches from matches[e * keep], by falling XCorr, and from
 * histograms[e * MM_HISTOGRAM_BINS] the XCorr of chance matches, in steps of 1 /
 * MM_HISTOGRAM_STEPS. capped counts the peptides that had more than MM_MOST_FORMS modified forms.
 */
mm_status mm_identify(const mm_database *database, const mm_identify_options *options,
                      const float *mz, const float *intensity, mm_search_entry *entries,
                      size_t count, const int32_t *stop, mm_match *matches, uint32_t *histograms,
                      uint64_t *capped);

/* Step 2 alone: every form of every peptide from low to high. count is the room, then the number.
 */
mm_status mm_candidates_by_mass(const mm_database *database, double low, double high, mm_match *out,
                                size_t *count);

/* Where some words stand in a text, with I and J read as L. Word w is words[ends[w]:ends[w + 1]],
 * and a hit is w << 32 | position. count is the room, then the number. */
mm_status mm_find_words(const uint8_t *text, size_t length, const uint8_t *words,
                        const int64_t *ends, size_t word_count, uint64_t *hits, size_t *count);

/* ---- text.c ----
 * Text is UTF-8 with '\n' line ends. A spectrum's fields are written as "key\0value\0" pairs. */

enum { MM_MAX_MZ = 1000000 };

typedef enum {
    MM_SOUND = 0,
    MM_BAD_PEAK,
    MM_NOT_FINITE,
    MM_NEGATIVE_MZ,
    MM_NEGATIVE_INTENSITY,
    MM_HUGE_MZ,
    MM_TOO_FEW_PEAKS,
    MM_TOO_MANY_PEAKS,
    MM_NO_BEGIN,
    MM_NO_END,
    MM_CUT_SHORT
} mm_fault;

typedef struct {
    int64_t peak_end;
    int64_t text_end;
    uint32_t fault;
    uint32_t line; /* from 0: of the fault, or of the record's start if it is sound */
} mm_record;

typedef struct {
    mm_record *records;
    float *mz;
    float *intensity;
    uint8_t *text;
    size_t record_room, peak_room, text_room;
    size_t record_count, peak_count, text_count;
    uint32_t lines;
    uint32_t stray_lines; /* lines that belong to no record */
    uint32_t first_stray_line;
} mm_parsed;

/* The first fault among some peaks. */
mm_fault mm_check_peaks(const double *mz, const double *intensity, size_t count);

/* defaults are fields that a block takes unless it has its own. */
mm_status mm_parse_mgf(const uint8_t *text, size_t length, const uint8_t *defaults,
                       size_t defaults_length, mm_parsed *out);

/* at_end says that the file ends with this text, so that a short last record was cut off. */
mm_status mm_parse_msp(const uint8_t *text, size_t length, int at_end, mm_parsed *out);

/* Lines of one peak each, as a single record. */
mm_status mm_parse_peaks(const uint8_t *text, size_t length, mm_parsed *out);

/* ---- compositions.c ---- */

/* Every distinct sum of residues up to limit, rising from 0, and the number of sequences with each.
 * Masses are whole numbers in any unit. count is the room, and becomes the number of sums. */
mm_status mm_distinct_sums(const int64_t *residues, size_t kinds, int64_t limit, int64_t *sums,
                           double *sequences, size_t *count);

/* For those sums: the number of compositions, and how many of the first residues are needed. */
void mm_count_compositions(const int64_t *residues, size_t kinds, const int64_t *sums, size_t count,
                           double *compositions, uint8_t *needed);

/* ---- ladders.c ---- */

/* The best few paths from node 0 of two or more steps, by (1 + their cost) / 2^steps. The step from
 * i to j > i costs costs[j * nodes + i], which is infinite if it is not admissible. Row r of paths,
 * which is nodes wide, gets the nodes of the r-th best, ended by 0. count is the room in rows. */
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
 * trivially from a better one is passed over. count is the room in rows. */
mm_status mm_sequence(const mm_sequencer *sequencer, const mm_scan *scan, int distinct,
                      mm_step *steps, uint32_t *lengths, float *scores, size_t *count);

/* Score given peptides, and if the last two are not NULL add up what the scores are made of: a row
 * of peptide features for each, and a row of site features for each cut of each in turn. */
mm_status mm_score_peptides(const mm_sequencer *sequencer, const mm_scan *scan,
                            const mm_step *steps, const uint32_t *lengths, size_t count,
                            float *scores, float *peptide_features, float *site_features);

/* ---- decimal.c ---- */

enum { MM_DECIMAL_BYTES = 20 };

/* Write each peak as its two values, or as one if second is NULL, in the fewest digits that read
 * back the same. out needs MM_DECIMAL_BYTES for each value. ends[i] is where spectrum i ends. */
mm_status mm_format_peaks(const int64_t *offsets, size_t spectra, const float *first,
                          const float *second, uint8_t between, uint8_t after, uint8_t *out,
                          int64_t *ends);

/* ---- numpress.c ---- */

typedef enum { MM_NUMPRESS_LINEAR, MM_NUMPRESS_INTEGER, MM_NUMPRESS_LOGGED } mm_numpress;

/* Decode an MS-Numpress array. count is the room in out, and becomes the number of values. */
mm_status mm_decode_numpress(mm_numpress method, const uint8_t *data, size_t length, double *out,
                             size_t *count);

/* ---- fields.c ---- */

/* Pull columns out of the fields of many spectra. keys holds key_count keys, each ended by '\0', in
 * lower case and without spaces, '_' or '-'. Column k gets room bytes from out + k * room, and
 * holds for each spectrum the first value of that key and a '\0'. lengths[k] becomes the bytes
 * used, or 0 if no spectrum has a value. room must be the length of text plus spectra. */
mm_status mm_field_columns(const uint8_t *text, const int64_t *offsets, size_t spectra,
                           const uint8_t *keys, size_t key_count, uint8_t *out, size_t room,
                           int64_t *lengths);

#endif
