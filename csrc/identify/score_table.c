#include "score_table.h"

#include <math.h>
#include <stdlib.h>

/* Give a page to every bin within reach of a peak. Pages in a row lie in a row. */
static int allocate(const mm_bin *peaks, size_t count, int32_t reach, size_t bins,
                    score_table *table) {
    size_t pages = bins / PAGE + 1;
    for (int is_filling = 0; is_filling < 2; is_filling++) {
        size_t used = 1, next = 0;
        for (size_t i = 0; i < count; i++) {
            size_t first = peaks[i].bin > reach ? (size_t)(peaks[i].bin - reach) / PAGE : 0;
            size_t last = (size_t)(peaks[i].bin + reach) / PAGE;
            for (next = next > first ? next : first; next <= last && next < pages; next++, used++)
                if (is_filling)
                    table->pages[next] = (int32_t)(used - next) * PAGE;
        }
        if (is_filling)
            break;
        table->pages =
            calloc(pages * sizeof *table->pages + used * PAGE * sizeof *table->shares, 1);
        if (!table->pages)
            return 0;
        table->shares = (int16_t *)(table->pages + pages);
        for (size_t page = 0; page < pages; page++)
            table->pages[page] = -(int32_t)page * PAGE;
    }
    return 1;
}

static int16_t *slot(const score_table *table, int32_t bin) {
    return table->shares + (table->pages[bin >> PAGE_SHIFT] + bin);
}

/* The correlation is linear, so the mean over the lags, and the flanks, can be taken off the
 * observed spectrum once. The mean is constant between the places where a peak enters or leaves the
 * window, so it is written a run at a time. */
int mm_xcorr_table(const mm_bin *observed, size_t count, int flanks, size_t bins,
                   score_table *table) {
    if (!allocate(observed, count, MM_LAGS + 1, bins, table))
        return 0;
    const int32_t end = (int32_t)bins;
    const double weight = (flanks ? 2.0 : 1.0) * SHARE_SCALE / (2 * MM_LAGS + 1);
    double window = 0;
    size_t entering = 0, leaving = 0;
    for (int32_t at = 0; leaving < count && at < end;) {
        for (; entering < count && observed[entering].bin - MM_LAGS <= at; entering++)
            window += observed[entering].value;
        for (; leaving < entering && observed[leaving].bin + MM_LAGS < at; leaving++)
            window -= observed[leaving].value;
        int32_t next = entering < count ? observed[entering].bin - MM_LAGS : end;
        if (leaving < entering && observed[leaving].bin + MM_LAGS + 1 < next)
            next = observed[leaving].bin + MM_LAGS + 1;
        next = next < end ? next : end;
        if (leaving < entering) {
            int16_t mean = (int16_t)-(int32_t)(window * weight + 0.5), *run = slot(table, at);
            for (int32_t i = 0; i < next - at; i++)
                run[i] = mean;
        }
        at = next;
    }
    for (const mm_bin *peak = observed; peak < observed + count; peak++)
        for (int32_t bin = peak->bin - !!flanks; bin <= peak->bin + !!flanks; bin++)
            if (bin >= 0 && bin < end)
                *slot(table, bin) +=
                    (int16_t)(peak->value * SHARE_SCALE / (bin == peak->bin ? 1 : 2) + 0.5f);
    return 1;
}

/* A fragment matches the highest peak within one bin. */
int mm_sp_table(const mm_bin *reduced, size_t count, size_t bins, score_table *table) {
    if (!allocate(reduced, count, 1, bins, table))
        return 0;
    for (const mm_bin *peak = reduced; peak < reduced + count; peak++) {
        int16_t share = (int16_t)ceilf(peak->value * SHARE_SCALE);
        for (int32_t bin = peak->bin - 1; bin <= peak->bin + 1; bin++)
            if (bin >= 0 && (size_t)bin < bins && share > *slot(table, bin))
                *slot(table, bin) = share;
    }
    return 1;
}
