#include "graph.h"

#include <stdlib.h>

/* Among one node's edges, the sum of the ends rises with the other end. */
static int is_better(const mm_edge *a, const mm_edge *b) {
    return a->score != b->score ? a->score > b->score
                                : (uint64_t)a->node1 + a->node2 < (uint64_t)b->node1 + b->node2;
}

void mm_keep_best(const mm_edge *edges, size_t count, size_t top, mm_edge *best) {
    for (size_t end = 0; end < 2 * count; end++) {
        const mm_edge *edge = edges + end / 2;
        mm_edge *own = best + top * (end % 2 ? edge->node2 : edge->node1);
        size_t at = top - 1;
        if (!is_better(edge, own + at))
            continue;
        for (; at && is_better(edge, own + at - 1); at--)
            own[at] = own[at - 1];
        own[at] = *edge;
    }
}

static uint32_t root_of(uint32_t *roots, uint32_t node) {
    while (roots[node] != node)
        node = roots[node] = roots[roots[node]];
    return node;
}

/* Components grow from the strongest edge down. An edge that would make one too large is the last
 * that the cutting would drop there, so both sides are finished, and lose every weaker edge. */
mm_status mm_cut_components(const mm_edge *edges, size_t count, uint32_t nodes, uint32_t most,
                            uint8_t *is_kept, uint32_t *roots) {
    uint32_t *sizes = malloc(((size_t)nodes + 1) * sizeof *sizes); /* 0 once it is finished */
    if (!sizes)
        return MM_NO_MEMORY;
    for (uint32_t node = 0; node < nodes; node++)
        sizes[roots[node] = node] = 1;
    for (size_t i = 0; i < count; i++) {
        uint32_t a = root_of(roots, edges[i].node1), b = root_of(roots, edges[i].node2);
        is_kept[i] = sizes[a] && sizes[b] && (a == b || sizes[a] + sizes[b] <= most);
        if (!is_kept[i])
            sizes[a] = sizes[b] = 0;
        else if (a != b)
            sizes[roots[b] = a] += sizes[b];
    }
    for (uint32_t node = 0; node < nodes; node++)
        roots[node] = root_of(roots, node);
    free(sizes);
    return MM_OK;
}

typedef struct {
    uint64_t start; /* of the node's links to those that had their turn before it */
    uint64_t sum;   /* as a founder: of the scores of the node in hand with the members */
    uint32_t turn, members;
} node_state;

typedef struct {
    uint32_t node, score;
} back_link;

static void link_back(const mm_edge *edges, size_t count, node_state *states, uint32_t nodes,
                      back_link *links) {
    for (int is_filling = 0; is_filling < 2; is_filling++) {
        for (const mm_edge *e = edges; e < edges + count; e++) {
            int is_first_later = states[e->node1].turn > states[e->node2].turn;
            uint64_t *start = &states[is_first_later ? e->node1 : e->node2].start;
            if (is_filling)
                links[--*start] = (back_link){is_first_later ? e->node2 : e->node1, e->score};
            else
                ++*start;
        }
        for (uint32_t node = 0; node < nodes && !is_filling; node++)
            states[node + 1].start += states[node].start;
    }
}

mm_status mm_group(const mm_edge *edges, size_t count, const uint32_t *turns, uint32_t nodes,
                   uint32_t least, uint32_t *groups) {
    node_state *states = calloc((size_t)nodes + 1, sizeof *states);
    back_link *links = malloc((count + 1) * sizeof *links);
    int has_memory = states && links;
    for (uint32_t turn = 0; turn < nodes && has_memory; turn++)
        states[turns[turn]].turn = turn;
    if (has_memory)
        link_back(edges, count, states, nodes, links);
    for (uint32_t turn = 0; turn < nodes && has_memory; turn++) {
        uint32_t node = turns[turn], chosen = node;
        const back_link *first = links + states[node].start, *stop = links + states[node + 1].start;
        for (const back_link *link = first; link < stop; link++)
            states[groups[link->node]].sum += link->score;
        uint64_t best = 0;
        for (const back_link *link = first; link < stop; link++) {
            uint32_t founder = groups[link->node];
            uint64_t mean = states[founder].sum / states[founder].members;
            states[founder].sum = 0;
            if (mean && mean >= least && (mean > best || (mean == best && founder < chosen)))
                best = mean, chosen = founder;
        }
        states[groups[node] = chosen].members++;
    }
    free(states);
    free(links);
    return has_memory ? MM_OK : MM_NO_MEMORY;
}
