/* Asking the system for pages of a mapped file before they are read. Many requests are then under
 * way at once, where page faults would wait for the disk one by one. */
#include "system.h"

#include "dispatch.h"

void mm_will_need(const void *start, const void *stop) {
    uintptr_t at = (uintptr_t)start, end = (uintptr_t)stop;
    if (at >= end)
        return;
    at -= at % page_size();
    ask_for_pages(at, end - at);
}

void mm_will_need_runs(const void *items, size_t item_size, const int64_t *starts,
                       const int64_t *stops, size_t runs) {
    const char *base = items;
    int64_t gap = (int64_t)(page_size() / item_size);
    for (size_t run = 0; run < runs;) {
        int64_t start = starts[run], stop = stops[run];
        for (run++; run < runs && starts[run] >= start && starts[run] <= stop + gap; run++)
            stop = stops[run] > stop ? stops[run] : stop;
        mm_will_need(base + (size_t)start * item_size, base + (size_t)stop * item_size);
    }
}

void mm_read_in_order(const void *start, const void *stop, const int32_t *stop_flag) {
    enum { STRETCH = 1 << 25 };
    uintptr_t at = (uintptr_t)start, end = (uintptr_t)stop;
    if (at >= end)
        return;
    for (at -= at % page_size(); at < end && !is_cancelled(stop_flag);) {
        uintptr_t next = (at / STRETCH + 1) * STRETCH < end ? (at / STRETCH + 1) * STRETCH : end;
        read_pages_in_order(at, next - at);
        at = next;
    }
}
