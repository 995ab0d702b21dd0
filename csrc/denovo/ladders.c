/* The sub-spectra of least ambiguity, by a dynamic programme over (number of peaks, last peak).
 *
 * Among ladders of one length, ambiguity rises with the summed cost, so a best ladder extends one
 * of the best few of the state before it.
 */
#include "denovo.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    double value;
    size_t from; /* the entry that this one extends */
} entry;

/* Keep the lowest few, in order. Of equal values the earlier stays ahead. */
static inline int offer(entry *best, size_t keep, double value, size_t from) {
    if (!(value < best[keep - 1].value))
        return 0;
    size_t at = keep - 1;
    for (; at && value < best[at - 1].value; at--)
        best[at] = best[at - 1];
    best[at] = (entry){value, from};
    return 1;
}

mm_status mm_best_ladders(const double *costs, size_t nodes, uint16_t *paths, double *values,
                          size_t *count) {
    size_t keep = *count, level = nodes * keep, levels = 1;
    uint16_t *longest =
        paths; /* the nodes on the longest way to each node, until paths are known */
    for (size_t j = 0; j < nodes; j++) {
        longest[j] = !j;
        for (size_t i = 0; i < j; i++)
            if (longest[i] && longest[i] >= longest[j] && costs[j * nodes + i] < INFINITY)
                longest[j] = longest[i] + 1;
        levels = longest[j] > levels ? longest[j] : levels;
    }
    entry *table = malloc((levels * level + keep) * sizeof *table);
    if (!table)
        return MM_NO_MEMORY;
    entry *best = table + levels * level;
    for (entry *e = table; e < best + keep; e++)
        *e = (entry){INFINITY, 0};
    table->value = 0;
    for (size_t steps = 1; steps < levels; steps++)
        for (size_t j = steps; j < nodes; j++) {
            size_t own = steps * level + j * keep;
            for (size_t i = steps - 1; i < j; i++)
                for (size_t r = 0, from = (steps - 1) * level + i * keep; r < keep; r++, from++)
                    if (!offer(table + own, keep, table[from].value + costs[j * nodes + i], from))
                        break;
            for (size_t r = 0; r < keep && steps > 1; r++)
                if (!offer(best, keep, ldexp(1 + table[own + r].value, -(int)steps), own + r))
                    break;
        }
    for (*count = 0; *count < keep && best[*count].value < INFINITY; ++*count) {
        uint16_t *path = paths + *count * nodes;
        values[*count] = best[*count].value;
        path[best[*count].from / level] = 0;
        for (size_t at = best[*count].from; at; at = table[at].from)
            path[at / level - 1] = (uint16_t)(at % level / keep);
    }
    free(table);
    return MM_OK;
}
