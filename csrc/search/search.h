/* Exact similarity search. */
#ifndef MM_SEARCH_H
#define MM_SEARCH_H

#include "index/index.h"
#include "query/query.h"

/* ---- What all searches take. ---- */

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

/* The summaries of up to 65,536 spectra of consecutive SIDs. That of the i-th is summaries[i], or
 * summaries[places[i]] if there are places. */
typedef struct {
    const mm_summary *summaries; /* count + 1 */
    const uint32_t *places;
    uint32_t count;
} mm_summary_map;

enum { MM_MARK_STEP = 128 };

/* Up to 65,536 spectra, each at a place. In formats 1 and 2 they are in order of SID. In format 3
 * the block is ordered: it is a stretch of a segment's spectra in order of precursor m/z. */
typedef struct {
    const mm_summary *summaries; /* spectra + 1 */
    const mm_peak *peaks;
    mm_peak_table fragments, losses;
    const uint64_t *removed; /* a bit for each SID from first_sid, or NULL if none is */
    uint64_t first_sid;      /* for an ordered block, that of its segment */
    uint32_t spectra, peak_count, precursor_count;
    mm_summary_map by_sid; /* for an ordered block, of the bucket table's block of this number */

    const mm_precursor *precursors; /* if it is not ordered: in order of m/z */

    const uint32_t *sids; /* if it is ordered: each place's SID, from first_sid */
    const double *marks;  /* the precursor m/z at every MM_MARK_STEP-th place */
    double lowest_precursor, highest_precursor;
} mm_search_block;

/* What is known of a query's precursor besides its m/z. */
typedef struct {
    int16_t charge, polarity;
} mm_ion;

enum { MM_SAME_POLARITY = 2, MM_BOUND_SCALE = 32000, MM_MOST_PAIRS = 1048576 };

typedef struct {
    mm_score score;
    mm_mode mode;
    mm_tolerance tolerance, precursor_tolerance;
    mm_cleaning cleaning;
    double min_score;
    uint32_t min_matches;
    uint32_t top;
    int32_t polarity;     /* 0 for any, or MM_SAME_POLARITY */
    int32_t limits_delta; /* the query's precursor m/z less the hit's, to these: */
    double lowest_delta, highest_delta;
    int32_t shifts_by_charge; /* in hybrid mode, also by the query's charge times the difference */
    mm_kernel kernel;
    const uint16_t *bounds; /* from mm_share_bounds */
} mm_search_options;

/* bounds[a * 256 + b] / MM_BOUND_SCALE becomes at least the share of any two peaks of codes a, b.
 */
void mm_share_bounds(mm_score score, uint16_t *bounds);

typedef struct {
    uint64_t sid;
    double score;
    double precursor_mz;
    uint64_t matched_peaks;
} mm_hit;

enum { MM_EMPTY_QUERY = -1, MM_NO_PRECURSOR = -2, MM_CROWDED_QUERY = -3 };

/* ---- search.c, identity.c: one query at a time, through the tables ---- */

/* Search for each of some spectra as they were read. Query q has hits[q * top] onwards, best first,
 * and counts[q] of them, or one of the reasons above. Hits from earlier blocks may be passed
 * in: counts is 0 otherwise. is_cold has the system read ahead. */
mm_status mm_search(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                    const mm_spectra *queries, const mm_ion *ions, int is_cold, const int32_t *stop,
                    mm_hit *hits, int64_t *counts);

/* The same for all the hits, which follow each other query by query. It starts with the query
 * *next. If the room runs out it returns MM_FULL, and *next is the query that did not fit. */
mm_status mm_gather(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                    const mm_spectra *queries, const mm_ion *ions, int is_cold, const int32_t *stop,
                    mm_hit *hits, size_t room, int64_t *counts, size_t *next);

/* How many spectra identity search would score for each of these queries. */
void mm_count_candidates(const mm_search_block *blocks, size_t count,
                         const mm_search_options *options, const double *precursors,
                         const mm_ion *ions, size_t queries, int is_cold, int64_t *candidates);

/* The hits of the first block's spectra `first` to `last` - 1 among all that follow them, so that
 * a join scores each pair once. They come query by query, in no further order. The index must be
 * one that this process has just built, and not ordered: the queries are not checked. */
mm_status mm_join(const mm_search_block *blocks, size_t count, const mm_search_options *options,
                  uint32_t first, uint32_t last, const int32_t *stop, mm_hit *hits, size_t room,
                  int64_t *counts);

/* ---- scan.c: many queries in one pass over the peaks ---- */

enum { MM_LANES = 512 };

/* Queries as mm_clean gives them. In a join they are spectra of the first block, from first_sid,
 * and each takes only hits that follow it. */
typedef struct {
    const mm_summary *summaries; /* count + 1 */
    const mm_peak *peaks;
    const mm_ion *ions;
    size_t count;
    int is_join;
    uint64_t first_sid;
} mm_cleaned;

/* Hits in no order, each with its query's number. */
typedef struct {
    mm_hit *hits;
    uint32_t *queries;
    size_t count, room;
} mm_gathered;

/* What mm_search finds, for up to MM_LANES queries in any mode but identity. With `gathered`, all
 * the hits are added to that instead, and counts gets only the reasons. */
mm_status mm_search_lanes(const mm_search_block *blocks, size_t count,
                          const mm_search_options *options, const mm_cleaned *queries,
                          const int32_t *stop, mm_hit *hits, int64_t *counts,
                          mm_gathered *gathered);

/* Bring in from the disk all that mm_search_lanes reads of these blocks. */
void mm_read_blocks(const mm_search_block *blocks, size_t count, const int32_t *stop);

/* The postings that mm_search would meet in a block for these queries, before any pruning. */
uint64_t mm_postings_met(const mm_search_block *block, const mm_search_options *options,
                         const mm_cleaned *queries);

/* ---- sweep.c ---- */

/* A spectrum in a list of all, by rising precursor m/z. Those with none come last. */
typedef struct {
    double precursor_mz;
    uint32_t block, sid;
} mm_ranked;

/* The spectra among which a join looks for each query's hits. */
typedef struct {
    const mm_ranked *order; /* by precursor, and then by SID */
    size_t count;
    size_t most_hits;   /* of one query, or 0 for any number */
    int32_t only_later; /* a hit must have a higher SID than its query */
} mm_neighbours;

enum { MM_TOO_MANY_HITS = -1 };

/* Like mm_join, for identity mode. A query with over most_hits keeps none, and gets the count
 * MM_TOO_MANY_HITS. */
mm_status mm_join_neighbours(const mm_search_block *blocks, const mm_ranked *queries, size_t count,
                             const mm_neighbours *targets, const mm_search_options *options,
                             const int32_t *stop, mm_hit *hits, size_t room, int64_t *counts);

/* ---- pairs.c ---- */

typedef struct {
    double share; /* of the score */
    float query_mz, mz;
    uint32_t query_peak, peak;
    uint32_t shifted;
} mm_pair;

/* The pairs behind the score of the spectrum `sid` of block->by_sid. pairs needs room for every
 * query peak. */
mm_status mm_explain(const mm_search_block *block, uint32_t sid, const mm_search_options *options,
                     const mm_spectra *query, mm_ion ion, mm_pair *pairs, size_t *count);

/* ---- reverse.c ---- */

/* For query owners[i] and spectrum sids[i]: the sum of the squared cosine weights of the query's
 * peaks that the spectrum has too. The blocks are not ordered, and were written by this process. */
void mm_explained_shares(const mm_search_block *blocks, mm_tolerance tolerance,
                         const mm_cleaned *queries, const int64_t *owners, const int64_t *sids,
                         size_t count, double *shares);

/* ---- find.c ---- */

/* A block's peaks as they are stored. Those of a lean index lie `stride` items apart, and are
 * weights: one is the share of the highest that its intensity is, to `power` / cosine_power. */
typedef struct {
    const uint32_t *offsets;
    const float *mz, *intensity;
    mm_summary_map by_sid;
    size_t peaks, offset_stride, stride;
    double power;    /* 0 for intensities */
    double mz_power; /* the weights were also multiplied by m/z to this; 0 for intensities */
} mm_stored_peaks;

typedef struct {
    const double *fragments, *losses;
    size_t fragment_count, loss_count;
    double precursor_mz; /* NaN for any */
    double least_share;  /* of the highest peak */
    mm_tolerance tolerance;
    uint32_t bucket_width, buckets;
} mm_wanted;

/* The spectra of a block that have all that is wanted. sids needs room for a whole block, and one
 * more. */
mm_status mm_find(const mm_block *block, const mm_stored_peaks *stored, const mm_wanted *wanted,
                  uint32_t *sids, size_t *count);

/* ---- matched_peaks.c ---- */

/* peaks comes as zeros. For each of these spectra of a block, and for each fragment and then each
 * loss, it gets the m/z and the intensity of the highest peak within the tolerance. */
mm_status mm_matched_peaks(const mm_stored_peaks *stored, const mm_wanted *wanted,
                           const int64_t *sids, size_t count, float *peaks);

/* ---- shared_peaks.c ---- */

/* Count the query's peaks whose bucket each spectrum shares. described has the same blocks' search
 * sections, or is NULL if no filter needs them. */
mm_status mm_search_shared(const mm_block *blocks, const mm_search_block *described, size_t count,
                           const mm_search_options *options, const mm_query *query,
                           double precursor_mz, int polarity, mm_hit *hits, int64_t *found);

#endif
