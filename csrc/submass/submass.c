/* Four ways to find the pieces of a protein that weigh a given mass (Schlup, 2002, after Cieliebak
 * et al.). The paper asks for one witness of an exact mass; these list all within a window. */
#include "submass.h"
#include "common/dispatch.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    mm_submass_job *job;
    size_t count;
} sink;

/* Hits past the room are counted, so that the caller learns how much room it takes. */
static inline void emit(sink *out, size_t start, size_t stop) {
    if (out->count < out->job->room)
        out->job->hits[out->count] = (uint64_t)start << 32 | stop;
    out->count++;
}

static mm_status status_of(const sink *out) {
    if (is_cancelled(out->job->stop))
        return MM_CANCELLED;
    return out->count > out->job->room ? MM_FULL : MM_OK;
}

static inline int64_t mass_of(const uint64_t *prefix, size_t start, size_t stop) {
    return (int64_t)(prefix[stop] - prefix[start]);
}

/* The first stop from start + 1 to limit that makes the piece weigh at least mass, or limit. */
static size_t first_stop(const uint64_t *prefix, size_t start, size_t limit, int64_t mass) {
    size_t low = start + 1, step = 16;
    for (; low + step < limit && mass_of(prefix, start, low + step) < mass; step *= 2)
        low += step;
    for (size_t left = low + step < limit ? step : limit - low; left;) {
        size_t half = left / 2;
        int is_light = mass_of(prefix, start, low + half) < mass;
        low += is_light ? half + 1 : 0;
        left = is_light ? left - half - 1 : half;
    }
    return low;
}

static size_t count_below(const int64_t *values, size_t count, size_t stride, int64_t limit) {
    size_t low = 0;
    while (count) {
        size_t half = count / 2;
        int is_below = values[(low + half) * stride] < limit;
        low += is_below ? half + 1 : 0;
        count = is_below ? count - half - 1 : half;
    }
    return low;
}

/* ---- Linsearch ---- */

enum { PADDING = 4 };

/* The left pointer takes every start, and the right one follows. It rarely moves more than three
 * places, so those are counted without a branch. sums ends in PADDING entries beyond any mass. */
static void two_pointers(const int64_t *sums, size_t length, size_t offset, int64_t low,
                         int64_t high, sink *out) {
    size_t right = 0;
    for (size_t left = 0; left < length && right <= length; left++) {
        int64_t least = sums[left] + low, most = sums[left] + high;
        const int64_t *next = sums + right;
        right += (size_t)((next[0] < least) + (next[1] < least) + (next[2] < least));
        if (next[3] < least)
            while (sums[right] < least)
                right++;
        for (size_t stop = right; sums[stop] <= most; stop++) {
            emit(out, offset + left, offset + stop);
            if (out->job->first)
                return;
        }
    }
}

mm_status mm_linsearch(const uint8_t *text, const int64_t *starts, size_t proteins,
                       const int64_t *weights, mm_submass_job *job) {
    size_t longest = 0;
    for (size_t p = 0; p < proteins; p++)
        if ((size_t)(starts[p + 1] - starts[p]) > longest)
            longest = (size_t)(starts[p + 1] - starts[p]);
    int64_t *sums = malloc((longest + PADDING + 1) * sizeof *sums);
    if (!sums)
        return MM_NO_MEMORY;
    sink out = {job, 0};
    for (size_t m = 0; m < job->masses && !is_cancelled(job->stop); m++) {
        for (size_t p = 0; p < proteins; p++) {
            size_t length = (size_t)(starts[p + 1] - starts[p]) - 1;
            int64_t total = sums[0] = 0;
            for (size_t i = 0; i < length; i++)
                sums[i + 1] = total += weights[text[(size_t)starts[p] + i]];
            for (size_t i = 1; i <= PADDING; i++)
                sums[length + i] = INT64_MAX;
            two_pointers(sums, length, (size_t)starts[p], job->low[m], job->high[m], &out);
        }
        job->ends[m] = (int64_t)out.count;
    }
    free(sums);
    return status_of(&out);
}

/* ---- Binsearch ---- */

mm_status mm_list_submasses(const uint64_t *prefix, const int64_t *starts, size_t proteins,
                            int64_t max_mass, unsigned start_bits, uint64_t *keys, int64_t *ends) {
    int64_t count = 0;
    for (size_t p = 0; p < proteins; p++) {
        size_t end = (size_t)starts[p + 1] - 1;
        for (size_t start = (size_t)starts[p], last = start; start < end; start++) {
            for (last = last > start ? last : start;
                 last < end && mass_of(prefix, start, last + 1) <= max_mass;)
                last++;
            for (size_t stop = start + 1; keys && stop <= last; stop++)
                *keys++ = (uint64_t)mass_of(prefix, start, stop) << start_bits | start;
            count += (int64_t)(last - start);
        }
        ends[p] = count;
    }
    return MM_OK;
}

/* A radix sort. numpy's vector sort is several times slower on AMD's Zen 4. */
mm_status mm_sort_submasses(uint64_t *keys, size_t count, int64_t max_mass, unsigned start_bits,
                            uint64_t *spare) {
    enum { BITS = 11, DIGITS = 1 << BITS };
    uint64_t *from = keys, *to = spare;
    for (unsigned done = 0; max_mass >> done; done += BITS) {
        size_t next[DIGITS + 1] = {0};
        unsigned shift = start_bits + done;
        for (size_t i = 0; i < count; i++)
            next[(from[i] >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            next[digit] += next[digit - 1];
        for (size_t i = 0; i < count; i++) {
            uint64_t *slot = to + next[(from[i] >> shift) % DIGITS]++;
            *slot = from[i];
            __builtin_prefetch(slot + 8, 1);
        }
        uint64_t *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != keys)
        memcpy(keys, from, count * sizeof *keys);
    return MM_OK;
}

mm_status mm_binsearch(const uint64_t *prefix, size_t length, const uint64_t *keys, size_t count,
                       unsigned start_bits, mm_submass_job *job) {
    sink out = {job, 0};
    const uint64_t mask = ((uint64_t)1 << start_bits) - 1;
    for (size_t m = 0; m < job->masses && !is_cancelled(job->stop); m++) {
        size_t at = count_below((const int64_t *)keys, count, 1, job->low[m] << start_bits);
        for (; at < count && (int64_t)(keys[at] >> start_bits) <= job->high[m]; at++) {
            size_t start = keys[at] & mask;
            if (start >= length)
                return MM_DAMAGED;
            if (at + 8 < count)
                __builtin_prefetch(prefix + (keys[at + 8] & mask) % length + 8);
            emit(&out, start, first_stop(prefix, start, length, (int64_t)(keys[at] >> start_bits)));
        }
        job->ends[m] = (int64_t)out.count;
    }
    return status_of(&out);
}

/* ---- Lookup ---- */

mm_status mm_lookup(const uint64_t *prefix, const mm_lookup_table *table, mm_submass_job *job) {
    sink out = {job, 0};
    const size_t size = table->block, entries = size * size;
    for (size_t m = 0; m < job->masses && !is_cancelled(job->stop); m++) {
        int64_t low = job->low[m], high = job->high[m];
        for (size_t left = 0, right = 0; left < table->blocks; left++) {
            size_t start = left * size, pair = (size_t)table->pair_starts[left];
            size_t beyond = left + (size_t)table->pair_starts[left + 1] - pair;
            right = right > left ? right : left;
            while (right < beyond && mass_of(prefix, start, (right + 1) * size - 1) < low)
                right++;
            for (size_t r = right;
                 r < beyond && mass_of(prefix, start + size - 1, r * size) <= high; r++) {
                if (table->pairs[pair + r - left] >= table->table_count)
                    return MM_DAMAGED;
                const int64_t *changes = table->tables + table->pairs[pair + r - left] * entries;
                int64_t between = mass_of(prefix, start, r * size);
                for (size_t k = count_below(changes, entries, 1, (low - between) * 256);
                     k < entries && changes[k] >> 8 <= high - between; k++)
                    emit(&out, start + (size_t)(changes[k] >> 4 & 15),
                         r * size + (size_t)(changes[k] & 15));
            }
        }
        job->ends[m] = (int64_t)out.count;
    }
    return status_of(&out);
}

/* ---- Cluster ---- */

typedef struct {
    mm_cluster_table *table;
    int64_t *owner;  /* for each position, the last interval that held it */
    int64_t current; /* the interval being filled */
    size_t used;     /* of its positions */
} clustering;

/* Take a mass into the current interval with this start, or into a new one if that is full. */
static void cover(clustering *c, int64_t mass, size_t start) {
    mm_cluster_table *table = c->table;
    if (c->owner[start] != c->current) {
        if (c->used == table->indices) {
            c->current++;
            c->used = 0;
        }
        if (table->bounds) {
            uint32_t *positions = table->positions + (size_t)c->current * table->indices;
            for (size_t i = 0; !c->used && i < table->indices; i++)
                positions[i] = UINT32_MAX;
            if (!c->used)
                table->bounds[2 * c->current] = mass;
            positions[c->used] = (uint32_t)start;
        }
        c->owner[start] = c->current;
        c->used++;
    }
    if (table->bounds)
        table->bounds[2 * c->current + 1] = mass;
}

mm_status mm_build_clusters(const uint64_t *keys, const int64_t *ends, size_t proteins,
                            unsigned start_bits, size_t length, int first,
                            mm_cluster_table *table) {
    clustering c = {table, malloc((length + 1) * sizeof *c.owner), -1, 0};
    if (!c.owner)
        return MM_NO_MEMORY;
    for (size_t i = 0; i < length; i++)
        c.owner[i] = -2;
    const uint64_t mask = ((uint64_t)1 << start_bits) - 1;
    int64_t at = 0;
    for (size_t p = 0; p < proteins; p++) {
        table->interval_starts[p] = c.current + 1;
        c.used = table->indices;
        while (at < ends[p]) {
            uint64_t mass = keys[at] >> start_bits, start = keys[at] & mask;
            for (at++; first && at < ends[p] && keys[at] >> start_bits == mass; at++)
                if (c.owner[keys[at] & mask] == c.current)
                    start = keys[at] & mask;
            cover(&c, (int64_t)mass, start);
        }
    }
    table->interval_starts[proteins] = c.current + 1;
    free(c.owner);
    return MM_OK;
}

/* A mass with many starts may span intervals, so a hit can come twice. */
static mm_status search_intervals(const uint64_t *prefix, const int64_t *starts, size_t protein,
                                  const mm_cluster_table *table, int64_t low, int64_t high,
                                  sink *out) {
    size_t k = (size_t)table->interval_starts[protein], end = (size_t)starts[protein + 1];
    size_t beyond = (size_t)table->interval_starts[protein + 1];
    if (k < beyond)
        k += count_below(table->bounds + 2 * k + 1, beyond - k, 2, low);
    for (; k < beyond && table->bounds[2 * k] <= high; k++) {
        int64_t least = table->bounds[2 * k] > low ? table->bounds[2 * k] : low;
        int64_t most = table->bounds[2 * k + 1] < high ? table->bounds[2 * k + 1] : high;
        const uint32_t *position = table->positions + k * table->indices;
        for (size_t i = 0; i < table->indices && position[i] != UINT32_MAX; i++) {
            if (position[i] >= end)
                return MM_DAMAGED;
            for (size_t stop = first_stop(prefix, position[i], end, least);
                 stop < end && mass_of(prefix, position[i], stop) <= most; stop++) {
                emit(out, position[i], stop);
                if (out->job->first)
                    return MM_OK;
            }
        }
    }
    return MM_OK;
}

mm_status mm_cluster(const uint64_t *prefix, const int64_t *starts, size_t proteins,
                     const mm_cluster_table *table, mm_submass_job *job) {
    sink out = {job, 0};
    for (size_t m = 0; m < job->masses && !is_cancelled(job->stop); m++) {
        for (size_t p = 0; p < proteins; p++)
            if (search_intervals(prefix, starts, p, table, job->low[m], job->high[m], &out))
                return MM_DAMAGED;
        job->ends[m] = (int64_t)out.count;
    }
    return status_of(&out);
}
