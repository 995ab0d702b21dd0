/* From the pairs of a join to a network, or to groups of repeated spectra. */
#ifndef MM_GRAPH_H
#define MM_GRAPH_H

#include "common/common.h"

/* node1 is the lower. A score is in millionths, or is a count; 0 marks an empty place. */
typedef struct {
    uint32_t node1, node2, score, matched_peaks;
} mm_edge;

/* Node n has its best edges so far from best[n * top]: by falling score, then by the other node. */
void mm_keep_best(const mm_edge *edges, size_t count, size_t top, mm_edge *best);

/* Drop the weakest edges of each component until it has at most `most` nodes. The edges come
 * strongest first. roots[n] becomes one node of n's component, the same for all of that. */
mm_status mm_cut_components(const mm_edge *edges, size_t count, uint32_t nodes, uint32_t most,
                            uint8_t *is_kept, uint32_t *roots);

/* Each node in turn joins the group whose members it is most like on average, if that reaches
 * `least`; a pair without an edge counts as 0. Otherwise it founds one: groups[n] is n's founder.
 */
mm_status mm_group(const mm_edge *edges, size_t count, const uint32_t *turns, uint32_t nodes,
                   uint32_t least, uint32_t *groups);

#endif
