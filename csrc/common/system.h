/* All of the C library that differs by operating system. Include it before any other header.
 *
 * The functions that return memory give NULL and set errno if they fail. The others are hints. */
#ifndef MM_SYSTEM_H
#define MM_SYSTEM_H

#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include <errno.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#include <io.h>
#include <psapi.h>

static inline uintptr_t page_size(void) {
    return 4096;
}

static inline int errno_of(DWORD error) {
    switch (error) {
    case ERROR_NOT_ENOUGH_MEMORY:
    case ERROR_COMMITMENT_LIMIT:
        return ENOMEM;
    case ERROR_ACCESS_DENIED:
    case ERROR_LOCK_VIOLATION:
        return EACCES;
    case ERROR_FILE_INVALID: /* the file is empty */
        return EINVAL;
    default:
        return EIO;
    }
}

/* The view keeps the file open by itself, so no handle has to stay. */
static inline void *map_file(int descriptor, size_t size) {
    HANDLE file = (HANDLE)_get_osfhandle(descriptor);
    if (file == INVALID_HANDLE_VALUE)
        return NULL;
    HANDLE mapping =
        CreateFileMappingW(file, NULL, PAGE_READONLY, (DWORD)(size >> 32), (DWORD)size, NULL);
    void *start = mapping ? MapViewOfFile(mapping, FILE_MAP_READ, 0, 0, size) : NULL;
    if (!start)
        errno = errno_of(GetLastError());
    if (mapping)
        CloseHandle(mapping);
    return start;
}

static inline void unmap_file(void *start, size_t size) {
    (void)size;
    UnmapViewOfFile(start);
}

/* Unlocking pages that are not locked takes them out of the process's working set. */
static inline void release_pages(void *start, size_t size) {
    VirtualUnlock(start, size);
}

static inline void *allocate_pages(size_t size) {
    void *start = VirtualAlloc(NULL, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
    if (!start)
        errno = ENOMEM;
    return start;
}

static inline void free_pages(void *start, size_t size) {
    (void)size;
    VirtualFree(start, 0, MEM_RELEASE);
}

static inline void ask_for_pages(uintptr_t start, size_t size) {
    WIN32_MEMORY_RANGE_ENTRY range = {(void *)start, size};
    PrefetchVirtualMemory(GetCurrentProcess(), 1, &range, 0);
}

static inline void read_pages_in_order(uintptr_t start, size_t size) {
    ask_for_pages(start, size);
}

/* Windows has no cheap count of the faults that wait for the disk, so this counts all of the
 * process's. Pages are then sometimes asked for although they are in memory. */
static inline uint64_t disk_reads(void) {
    PROCESS_MEMORY_COUNTERS counters;
    if (!K32GetProcessMemoryInfo(GetCurrentProcess(), &counters, sizeof counters))
        return 0;
    return counters.PageFaultCount;
}

#else

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static inline uintptr_t page_size(void) {
    return (uintptr_t)sysconf(_SC_PAGESIZE);
}

static inline void *map_file(int descriptor, size_t size) {
    void *start = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, 0);
    if (start == MAP_FAILED)
        return NULL;
    madvise(start, size, MADV_RANDOM);
    return start;
}

static inline void unmap_file(void *start, size_t size) {
    munmap(start, size);
}

static inline void release_pages(void *start, size_t size) {
    madvise(start, size, MADV_DONTNEED);
}

static inline void *allocate_pages(size_t size) {
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
#ifdef MADV_HUGEPAGE
    enum { HUGE_PAGE = 1 << 21 };
    if (size >= HUGE_PAGE)
        madvise(start, size, MADV_HUGEPAGE);
#endif
    return start;
}

static inline void free_pages(void *start, size_t size) {
    munmap(start, size);
}

static inline void ask_for_pages(uintptr_t start, size_t size) {
    enum { REQUEST_BYTES = 1 << 17 }; /* Linux cuts a longer one down to the device's read-ahead */
    for (uintptr_t at = start, end = start + size; at < end; at += REQUEST_BYTES)
        posix_madvise((void *)at, end - at < REQUEST_BYTES ? end - at : REQUEST_BYTES,
                      POSIX_MADV_WILLNEED);
}

/* Linux reads a range that is marked for huge pages in pieces of 2 MB, which takes a tenth of the
 * processor time that single pages do. The marks go again, or a later fault would read as much. */
static inline void read_pages_in_order(uintptr_t start, size_t size) {
#if defined(MADV_POPULATE_READ) && defined(MADV_HUGEPAGE)
    void *at = (void *)start;
    if (!madvise(at, size, MADV_HUGEPAGE)) {
        madvise(at, size, MADV_SEQUENTIAL);
        int is_read = !madvise(at, size, MADV_POPULATE_READ);
        madvise(at, size, MADV_RANDOM);
        madvise(at, size, MADV_NOHUGEPAGE);
        if (is_read)
            return;
    }
#endif
    ask_for_pages(start, size);
}

static inline uint64_t disk_reads(void) {
#ifdef RUSAGE_THREAD
    int whose = RUSAGE_THREAD;
#else
    int whose = RUSAGE_SELF; /* macOS counts only for the whole process */
#endif
    struct rusage usage;
    return getrusage(whose, &usage) ? 0 : (uint64_t)(usage.ru_inblock + usage.ru_majflt);
}

#endif
#endif
