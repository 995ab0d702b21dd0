/* The best hits: higher scores first, and among equal scores the lower SID. */
#include "scoring.h"

static int is_worse(const mm_hit *a, const mm_hit *b) {
    return a->score != b->score ? a->score < b->score : a->sid > b->sid;
}

static void replace_root(mm_hit *hits, size_t count, mm_hit hit) {
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && is_worse(hits + child + 1, hits + child);
        if (!is_worse(hits + child, &hit))
            break;
        hits[at] = hits[child];
    }
    hits[at] = hit;
}

hit_heap mm_open_heap(mm_hit *best_first, size_t count, size_t room) {
    for (size_t i = 0; i < count / 2; i++) { /* worst first is a heap */
        mm_hit hit = best_first[i];
        best_first[i] = best_first[count - 1 - i];
        best_first[count - 1 - i] = hit;
    }
    return (hit_heap){best_first, count, room};
}

void mm_offer_hit(hit_heap *heap, mm_hit hit) {
    if (heap->count == heap->room) {
        if (is_worse(heap->hits, &hit))
            replace_root(heap->hits, heap->count, hit);
        return;
    }
    size_t at = heap->count++;
    for (; at > 0 && is_worse(&hit, heap->hits + (at - 1) / 2); at = (at - 1) / 2)
        heap->hits[at] = heap->hits[(at - 1) / 2];
    heap->hits[at] = hit;
}

void mm_close_heap(hit_heap *heap) {
    for (size_t left = heap->count; left > 1; left--) {
        mm_hit worst = heap->hits[0];
        replace_root(heap->hits, left - 1, heap->hits[left - 1]);
        heap->hits[left - 1] = worst;
    }
}
