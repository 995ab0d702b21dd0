/* From the pairs of a join to a network, or to groups of repeated spectra. */
#ifndef MM_GRAPH_H
#define MM_GRAPH_H

#include "common/common.h"

/* node1 is the lower. A score is in millionths, or is a count, and is never 0. */
typedef struct {
    uint32_t node1, node2, score, matched_peaks;
} mm_edge;

/* Node n has its best scores so far from best[n * top], falling, and then zeros. An edge is kept
 * if it reaches the last of those at both its ends. */
void mm_keep_best(const mm_edge *edges, size_t count, size_t top, uint32_t *best, uint8_t *is_kept);

/* In rounds, each component of over `most` nodes loses the edges that are less than `step` above
 * its weakest. roots[n] becomes one node of n's component, the same for all of that. */
mm_status mm_cut_components(const mm_edge *edges, size_t count, uint32_t nodes, uint32_t most,
                            uint32_t step, uint8_t *is_kept, uint32_t *roots);

/* Drop edges without which mm_cut_components gives the same result, whatever edges are added.
 * They come strongest first. */
mm_status mm_drop_idle_ties(const mm_edge *edges, size_t count, uint32_t nodes, uint32_t most,
                            uint8_t *is_kept);

/* 0 is unknown, and fits any value. */
typedef struct {
    int16_t charge, polarity;
} mm_ion_kind;

/* The retention times of a group's members. NaN is unknown, and fits any time. */
typedef struct {
    double first, last;
} mm_time_span;

/* Each node in turn joins the group whose members it is most like on average, if that reaches
 * `least`; a pair without an edge counts as 0. Otherwise it founds one: groups[n] is n's founder.
 * A node must fit the group's kind, kinds[founder], which takes what its members know.
 * Likewise spans[founder] takes their times, and may grow no longer than `longest`. */
mm_status mm_group(const mm_edge *edges, size_t count, const uint32_t *turns, uint32_t nodes,
                   uint32_t least, double longest, mm_time_span *spans, mm_ion_kind *kinds,
                   uint32_t *groups);

#endif
