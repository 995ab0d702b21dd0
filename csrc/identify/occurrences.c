/* Finding peptides in a database: by their mass, or by their letters. */
#include "forms.h"

#include <stdlib.h>

typedef struct {
    mm_match *out;
    size_t room, count;
} listing;

static void list_form(walk *w, void *context) {
    listing *list = context;
    if (list->count < list->room)
        list->out[list->count] = w->match;
    list->count++;
}

mm_status mm_candidates_by_mass(const mm_database *database, double low, double high, mm_match *out,
                                size_t *count) {
    walk w = {.database = database, .low = low, .high = high};
    listing list = {out, *count, 0};
    walk_database(&w, list_form, &list);
    *count = list.count;
    return list.count > list.room ? MM_FULL : MM_OK;
}

enum { KEY_LETTERS = 4 };

/* Words are chained by their first few letters, and the text is passed over once. */
mm_status mm_find_words(const uint8_t *text, size_t length, const uint8_t *words,
                        const int64_t *ends, size_t word_count, uint64_t *hits, size_t *count) {
    size_t letters = KEY_LETTERS, found = 0;
    for (size_t w = 0; w < word_count; w++)
        letters =
            (size_t)(ends[w + 1] - ends[w]) < letters ? (size_t)(ends[w + 1] - ends[w]) : letters;
    const uint32_t keys = 1u << 5 * letters;
    uint8_t *is_used = calloc(keys / 8 + 1, 1);
    uint32_t *heads = calloc(keys + word_count, sizeof *heads), *next = heads + keys; /* word + 1 */
    if (!is_used || !heads) {
        free(is_used);
        free(heads);
        return MM_NO_MEMORY;
    }
    for (size_t w = 0; w < word_count; w++) {
        uint32_t key = 0;
        for (size_t i = 0; i < letters; i++)
            key = key << 5 | (as_leucine(words[(size_t)ends[w] + i]) & 31);
        is_used[key / 8] |= (uint8_t)(1 << key % 8);
        next[w] = heads[key];
        heads[key] = (uint32_t)w + 1;
    }
    uint32_t key = 0;
    for (size_t at = 0; at < length && letters; at++) {
        key = (key << 5 | (as_leucine(text[at]) & 31)) & (keys - 1);
        if (!(is_used[key / 8] >> key % 8 & 1) || at + 1 < letters)
            continue;
        size_t start = at + 1 - letters;
        for (uint32_t w = heads[key]; w--; w = next[w]) {
            const uint8_t *word = words + ends[w];
            size_t size = (size_t)(ends[w + 1] - ends[w]), same = 0;
            while (same < size && start + same < length &&
                   as_leucine(text[start + same]) == as_leucine(word[same]))
                same++;
            if (same == size && found++ < *count)
                hits[found - 1] = (uint64_t)w << 32 | start;
        }
    }
    free(is_used);
    free(heads);
    mm_status status = found > *count ? MM_FULL : MM_OK;
    *count = found;
    return status;
}
