/* Columns from the "key\0value\0" fields of many spectra. */
#include "text.h"

#include <stdlib.h>

typedef struct {
    const char *key;
    size_t rows;   /* spectra that the column covers so far */
    size_t length; /* bytes written */
} column;

/* Spectra without the key have empty values. They are written late, so absent keys cost nothing. */
static void pad(column *c, uint8_t *data, size_t rows) {
    memset(data + c->length, 0, rows - c->rows);
    c->length += rows - c->rows;
    c->rows = rows;
}

mm_status mm_field_columns(const uint8_t *text, const int64_t *offsets, size_t spectra,
                           const uint8_t *keys, size_t key_count, uint8_t *out, size_t room,
                           int64_t *lengths) {
    column *columns = calloc(key_count + 1, sizeof *columns);
    if (!columns)
        return MM_NO_MEMORY;
    for (size_t k = 0; k < key_count; k++) {
        columns[k].key = (const char *)keys;
        keys += strlen(columns[k].key) + 1;
    }
    for (size_t s = 0; s < spectra; s++) {
        const uint8_t *at = text + offsets[s], *end = text + offsets[s + 1];
        while (at < end) {
            const uint8_t *middle = memchr(at, 0, (size_t)(end - at));
            const uint8_t *stop = middle ? memchr(middle + 1, 0, (size_t)(end - middle - 1)) : NULL;
            if (!stop)
                break;
            while (at < middle && is_ignored_in_keys(*at))
                at++;
            uint8_t initial = lower(*at);
            for (size_t k = 0; k < key_count && stop > middle + 1; k++) {
                column *c = columns + k;
                if (initial != (uint8_t)*c->key || c->rows > s ||
                    !is_key((span){at, middle}, c->key))
                    continue;
                pad(c, out + k * room, s);
                memcpy(out + k * room + c->length, middle + 1, (size_t)(stop - middle));
                c->length += (size_t)(stop - middle);
                c->rows++;
            }
            at = stop + 1;
        }
    }
    for (size_t k = 0; k < key_count; k++) {
        if (columns[k].rows)
            pad(columns + k, out + k * room, spectra);
        lengths[k] = (int64_t)columns[k].length;
    }
    free(columns);
    return MM_OK;
}
