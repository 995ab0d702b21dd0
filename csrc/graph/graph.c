#include "graph.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Whether the score reaches the last of a node's best, which it then joins. */
static int rank_score(uint32_t score, uint32_t *own, size_t top) {
    size_t at = top - 1;
    if (score <= own[at])
        return score == own[at];
    for (; at && score > own[at - 1]; at--)
        own[at] = own[at - 1];
    own[at] = score;
    return 1;
}

void mm_keep_best(const mm_edge *edges, size_t count, size_t top, uint32_t *best,
                  uint8_t *is_kept) {
    for (size_t i = 0; i < count; i++) {
        int suits_first = rank_score(edges[i].score, best + top * edges[i].node1, top);
        int suits_second = rank_score(edges[i].score, best + top * edges[i].node2, top);
        is_kept[i] = suits_first && suits_second;
    }
}

static uint32_t root_of(uint32_t *roots, uint32_t node) {
    while (roots[node] != node)
        node = roots[node] = roots[roots[node]];
    return node;
}

/* Known of a component at its root. */
typedef struct {
    uint32_t size, weakest;
} component;

static void separate(uint32_t *roots, component *components, uint32_t nodes) {
    for (uint32_t node = 0; node < nodes; node++)
        components[roots[node] = node] = (component){1, UINT32_MAX};
}

static void add_edge(uint32_t *roots, component *components, const mm_edge *edge) {
    uint32_t a = root_of(roots, edge->node1), b = root_of(roots, edge->node2);
    if (a != b) {
        components[roots[b] = a].size += components[b].size;
        if (components[b].weakest < components[a].weakest)
            components[a].weakest = components[b].weakest;
    }
    if (edge->score < components[a].weakest)
        components[a].weakest = edge->score;
}

mm_status mm_cut_components(const mm_edge *edges, size_t count, uint32_t nodes, uint32_t most,
                            uint32_t step, uint8_t *is_kept, uint32_t *roots) {
    component *components = malloc(((size_t)nodes + 1) * sizeof *components);
    if (!components)
        return MM_NO_MEMORY;
    if (count)
        memset(is_kept, 1, count);
    for (int has_cut = 1; has_cut;) {
        has_cut = 0;
        separate(roots, components, nodes);
        for (size_t i = 0; i < count; i++)
            if (is_kept[i])
                add_edge(roots, components, edges + i);
        for (size_t i = 0; i < count; i++) {
            if (!is_kept[i])
                continue;
            const component *own = components + root_of(roots, edges[i].node1);
            if (own->size > most && edges[i].score - own->weakest < step)
                is_kept[i] = 0, has_cut = 1;
        }
    }
    for (uint32_t node = 0; node < nodes; node++)
        roots[node] = root_of(roots, node);
    free(components);
    return MM_OK;
}

/* An edge within a component that is too large by edges as strong will be cut. If one of those
 * has the same score, it neither connects anything nor moves a round's threshold. */
mm_status mm_drop_idle_ties(const mm_edge *edges, size_t count, uint32_t nodes, uint32_t most,
                            uint8_t *is_kept) {
    component *components = malloc(((size_t)nodes + 1) * sizeof *components);
    uint32_t *roots = malloc(((size_t)nodes + 1) * sizeof *roots);
    int has_memory = components && roots;
    if (has_memory)
        separate(roots, components, nodes);
    for (size_t i = 0; i < count && has_memory; i++) {
        uint32_t root = root_of(roots, edges[i].node1);
        is_kept[i] = root != root_of(roots, edges[i].node2) || components[root].size <= most ||
                     components[root].weakest != edges[i].score;
        if (is_kept[i])
            add_edge(roots, components, edges + i);
    }
    free(components);
    free(roots);
    return has_memory ? MM_OK : MM_NO_MEMORY;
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

static int kinds_fit(mm_ion_kind a, mm_ion_kind b) {
    return (!a.charge || !b.charge || a.charge == b.charge) && a.polarity * b.polarity >= 0;
}

static mm_time_span span_of_both(mm_time_span a, mm_time_span b) {
    return (mm_time_span){isnan(a.first) || b.first < a.first ? b.first : a.first,
                          isnan(a.last) || b.last > a.last ? b.last : a.last};
}

mm_status mm_group(const mm_edge *edges, size_t count, const uint32_t *turns, uint32_t nodes,
                   uint32_t least, double longest, mm_time_span *spans, mm_ion_kind *kinds,
                   uint32_t *groups) {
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
            mm_time_span span = span_of_both(spans[node], spans[founder]);
            if (!kinds_fit(kinds[node], kinds[founder]) || span.last - span.first > longest)
                continue;
            if (mean && mean >= least && (mean > best || (mean == best && founder < chosen)))
                best = mean, chosen = founder;
        }
        states[groups[node] = chosen].members++;
        spans[chosen] = span_of_both(spans[node], spans[chosen]);
        if (kinds[node].charge)
            kinds[chosen].charge = kinds[node].charge;
        if (kinds[node].polarity)
            kinds[chosen].polarity = kinds[node].polarity;
    }
    free(states);
    free(links);
    return has_memory ? MM_OK : MM_NO_MEMORY;
}
