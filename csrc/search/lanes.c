/* Building the tables that lanes.h describes. */
#include "lanes.h"
#include "common/dispatch.h"

#include <stdlib.h>
#include <string.h>

typedef enum { MARKING, COUNTING, FILLING } pass;

static uint32_t root_of(mm_score score, double weight) {
    double root = ceil(sqrt(mass_of(score, weight)) * 65536);
    return root < 65535 ? (uint32_t)fmax(root, 65536 >> LEAST_ROOT_SHIFT) : 65535;
}

static int uses(const scorer *s, int multiple) {
    return multiple < 2 || multiple == s->further_shift;
}

static void add_to_cell(lane_table *table, size_t width, uint32_t cell, uint32_t lane,
                        uint32_t root) {
    uint32_t *head = table->heads + rank_of(table, cell);
    if (*head & IS_ROW) {
        uint16_t *own = table->rows + (size_t)(*head - IS_ROW) * width + lane;
        *own = root > *own ? (uint16_t)root : *own;
        return;
    }
    uint32_t count = *head % (1 << COUNT_BITS), entry = root << 16 | lane;
    uint32_t *next = table->entries + (*head >> COUNT_BITS) + count;
    if (count && (next[-1] & 0xFFFF) == lane) { /* a library peak pairs with only one of these */
        next[-1] = entry > next[-1] ? entry : next[-1];
    } else {
        *next = entry;
        ++*head;
    }
}

static void visit_cells(lanes *group, lane_table *table, pass now) {
    for (uint32_t lane = 0; lane < group->count; lane++) {
        const scorer *s = group->scorers + lane;
        for (size_t i = 0; i < s->count && uses(s, table->multiple); i++) {
            const query_peak *q = s->peaks + i;
            double value = table->multiple ? table->multiple * s->precursor_mz - q->mz : q->mz;
            int64_t first = llrint((value - q->tolerance - 1e-6) * group->cells_per_dalton);
            int64_t last = llrint((value + q->tolerance + 1e-6) * group->cells_per_dalton);
            uint32_t root = root_of(s->options->score, q->weight);
            for (int64_t at = first; at <= last && at - first < CELLS; at++) {
                uint32_t cell = (uint32_t)at % CELLS;
                if (now == MARKING)
                    table->occupied[cell / 64] |= (uint64_t)1 << cell % 64;
                else if (now == COUNTING)
                    table->heads[rank_of(table, cell)]++;
                else
                    add_to_cell(table, group->width, cell, lane, root);
            }
        }
    }
}

static mm_status add_table(lanes *group, int multiple) {
    for (size_t t = 0; t < group->table_count; t++)
        if (group->tables[t].multiple == multiple)
            return MM_OK;
    lane_table *table = group->tables + group->table_count++;
    *table = (lane_table){.multiple = multiple,
                          .occupied = calloc(CELLS / 64, sizeof *table->occupied),
                          .ranks = malloc(CELLS / 64 * sizeof *table->ranks)};
    if (!table->occupied || !table->ranks)
        return MM_NO_MEMORY;
    visit_cells(group, table, MARKING);
    uint32_t cells = 0, entries = 0, rows = 0;
    for (uint32_t word = 0; word < CELLS / 64; word++) {
        table->ranks[word] = cells;
        cells += (uint32_t)__builtin_popcountll(table->occupied[word]);
    }
    if (!(table->heads = calloc(cells + 1, sizeof *table->heads)))
        return MM_NO_MEMORY;
    visit_cells(group, table, COUNTING);
    for (uint32_t *head = table->heads; head < table->heads + cells; head++) {
        uint32_t count = *head;
        *head = count > MOST_ENTRIES ? IS_ROW + rows++ : entries << COUNT_BITS;
        entries += count > MOST_ENTRIES ? 0 : count;
    }
    table->entries = calloc(entries + MOST_ENTRIES, sizeof *table->entries);
    table->row_memory = calloc((size_t)rows * group->width * sizeof *table->rows + 63, 1);
    if (!table->entries || !table->row_memory)
        return MM_NO_MEMORY;
    table->rows = on_cache_line(table->row_memory);
    visit_cells(group, table, FILLING);
    return MM_OK;
}

mm_status mm_fill_lane_tables(lanes *group, const mm_search_options *options) {
    group->width = (group->count + WORD_LANES - 1) / WORD_LANES * WORD_LANES;
    /* Cells of half the tolerance widen it by a quarter. The finest ones still span 500 Da. */
    group->cells_per_dalton = fmin(2 / tolerance_at(options->tolerance, 1000), CELLS / 500.0);
    mm_status status = options->mode == MM_NEUTRAL_LOSS ? MM_OK : add_table(group, 0);
    if (!status && options->mode >= MM_NEUTRAL_LOSS)
        status = add_table(group, 1);
    for (size_t lane = 0; lane < group->count && !status; lane++)
        if (group->scorers[lane].further_shift)
            status = add_table(group, group->scorers[lane].further_shift);
    return status;
}

void mm_close_lanes(lanes *group) {
    for (size_t lane = 0; lane < group->count; lane++)
        mm_close_scorer(group->scorers + lane);
    for (lane_table *table = group->tables; table < group->tables + group->table_count; table++) {
        free(table->occupied);
        free(table->ranks);
        free(table->heads);
        free(table->entries);
        free(table->row_memory);
    }
}
