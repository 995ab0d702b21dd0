/* Counting the sequences and compositions of every mass, with no list of either.
 *
 * Isomers have equal masses, so the distinct sums are few: they grow with the number of formulas.
 */
#include "denovo.h"

enum { MOST_KINDS = 64 };

/* The next sum is the least of (an earlier sum + a residue), and each residue keeps its own place
 * among the earlier sums. A sequence is a shorter one with a residue added. */
mm_status mm_distinct_sums(const int64_t *residues, size_t kinds, int64_t limit, int64_t *sums,
                           double *sequences, size_t *count) {
    size_t places[MOST_KINDS] = {0}, used = 1;
    int64_t heads[MOST_KINDS], next = INT64_MAX;
    if (kinds > MOST_KINDS || !*count)
        return MM_FULL;
    for (size_t k = 0; k < kinds; k++) {
        heads[k] = residues[k];
        next = heads[k] < next ? heads[k] : next;
    }
    sums[0] = 0;
    sequences[0] = 1;
    for (; next <= limit; used++) {
        if (used == *count)
            return MM_FULL;
        uint64_t reaching = 0;
        for (size_t k = 0; k < kinds; k++)
            reaching |= (uint64_t)(heads[k] == next) << k;
        sums[used] = next;
        double total = 0;
        for (; reaching; reaching &= reaching - 1) {
            int k = __builtin_ctzll(reaching);
            total += sequences[places[k]++];
            heads[k] = sums[places[k]] + residues[k];
        }
        sequences[used] = total;
        next = INT64_MAX;
        for (size_t k = 0; k < kinds; k++)
            next = heads[k] < next ? heads[k] : next;
    }
    *count = used;
    return MM_OK;
}

void mm_count_compositions(const int64_t *residues, size_t kinds, const int64_t *sums, size_t count,
                           double *compositions, uint8_t *needed) {
    for (size_t i = 0; i < count; i++) {
        compositions[i] = !i;
        needed[i] = 0;
    }
    for (size_t k = 0; k < kinds; k++)
        for (size_t from = 0, to = 0; from < count; from++) {
            if (!compositions[from])
                continue;
            while (to < count && sums[to] < sums[from] + residues[k])
                to++;
            if (to == count)
                break;
            needed[to] = compositions[to] ? needed[to] : (uint8_t)(k + 1);
            compositions[to] += compositions[from];
        }
}
