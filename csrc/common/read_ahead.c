/* Asking the system for pages of a mapped file before they are read. Many requests are then under
 * way at once, where page faults would wait for the disk one by one. */
#define _DEFAULT_SOURCE
#include "dispatch.h"

#include <sys/mman.h>
#include <unistd.h>

enum { REQUEST_BYTES = 1 << 17 }; /* Linux cuts a longer one down to the device's read-ahead */

static uintptr_t page_size(void) {
    return (uintptr_t)sysconf(_SC_PAGESIZE);
}

void mm_will_need(const void *start, const void *stop) {
    uintptr_t at = (uintptr_t)start, end = (uintptr_t)stop;
    if (at >= end)
        return;
    for (at -= at % page_size(); at < end; at += REQUEST_BYTES)
        posix_madvise((void *)at, end - at < REQUEST_BYTES ? end - at : REQUEST_BYTES,
                      POSIX_MADV_WILLNEED);
}

void mm_will_need_runs(const void *items, size_t item_size, const int64_t *starts,
                       const int64_t *stops, size_t runs) {
    const char *base = items;
    int64_t near = (int64_t)(page_size() / item_size);
    for (size_t run = 0; run < runs;) {
        int64_t start = starts[run], stop = stops[run];
        for (run++; run < runs && starts[run] >= start && starts[run] <= stop + near; run++)
            stop = stops[run] > stop ? stops[run] : stop;
        mm_will_need(base + (size_t)start * item_size, base + (size_t)stop * item_size);
    }
}

/* Linux reads a range that is marked for huge pages in pieces of 2 MB, which takes a tenth of the
 * processor time that single pages do. The marks go again, or a later fault would read as much. */
static int read_in_large_pieces(uintptr_t start, size_t size) {
#if defined(MADV_POPULATE_READ) && defined(MADV_HUGEPAGE)
    void *at = (void *)start;
    if (madvise(at, size, MADV_HUGEPAGE))
        return 0;
    madvise(at, size, MADV_SEQUENTIAL);
    int is_read = !madvise(at, size, MADV_POPULATE_READ);
    madvise(at, size, MADV_RANDOM);
    madvise(at, size, MADV_NOHUGEPAGE);
    return is_read;
#else
    (void)start, (void)size;
    return 0;
#endif
}

void mm_read_in_order(const void *start, const void *stop, const int32_t *stop_flag) {
    enum { STRETCH = 1 << 25 };
    uintptr_t at = (uintptr_t)start, end = (uintptr_t)stop;
    if (at >= end)
        return;
    for (at -= at % page_size(); at < end && !is_cancelled(stop_flag);) {
        uintptr_t next = (at / STRETCH + 1) * STRETCH < end ? (at / STRETCH + 1) * STRETCH : end;
        if (!read_in_large_pieces(at, next - at))
            mm_will_need((const void *)at, (const void *)next);
        at = next;
    }
}
