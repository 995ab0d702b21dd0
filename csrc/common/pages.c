/* Maps and large buffers, for Python. Its own mmap keeps a descriptor open while a map lives. */
#include "system.h"

#include "common.h"

void *mm_map_file(int descriptor, size_t size) {
    return map_file(descriptor, size);
}

void mm_unmap_file(void *start, size_t size) {
    unmap_file(start, size);
}

void mm_release_pages(void *start, size_t size) {
    release_pages(start, size);
}

void *mm_allocate_pages(size_t size) {
    return allocate_pages(size);
}

void mm_free_pages(void *start, size_t size) {
    free_pages(start, size);
}

uint64_t mm_disk_reads(void) {
    return disk_reads();
}
