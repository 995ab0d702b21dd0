/* A spectrum as a table from bin to that bin's share of the score, for scoring many peptides.
 *
 * Bins are cut into pages. Only pages near a peak are stored, and all others share one page of
 * zeros, so the table's size follows the peaks, and a lookup is two loads at any bin width.
 * Shares are whole numbers, so sums do not depend on their order or on the kernel.
 */
#ifndef MM_SCORE_TABLE_H
#define MM_SCORE_TABLE_H

#include "identify.h"

enum { PAGE_SHIFT = 5, PAGE = 1 << PAGE_SHIFT, SHARE_SCALE = 256 };

typedef struct {
    int32_t *pages; /* share of bin b = shares[pages[b >> PAGE_SHIFT] + b] */
    int16_t *shares;
} score_table;

static inline int32_t share_at(const score_table *table, uint32_t bin) {
    return table->shares[(uint32_t)table->pages[bin >> PAGE_SHIFT] + bin];
}

/* Both cover the bins below `bins`, and return 0 if there is no memory. Free table->pages. */
int mm_xcorr_table(const mm_bin *observed, size_t count, int flanks, size_t bins,
                   score_table *table);
int mm_sp_table(const mm_bin *reduced, size_t count, size_t bins, score_table *table);

#endif
