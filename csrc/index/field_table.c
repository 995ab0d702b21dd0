/* A block's fields with each repeated string stored once, and any spectrum's at hand at once.
 *
 * The pool holds lists of keys, and the values that several spectra have. A spectrum's record is
 * the place of its list of keys, and then a code for each value:
 *
 *   0              the same as its leader's value in that place
 *   2 × place + 1  a string of the pool
 *   2 × n + 2      n bytes of the leader's value, and then the string that follows the code
 *
 * Every eighth spectrum leads itself and the next seven, and refers to no leader. Numbers are
 * LEB128, and strings end with '\0'.
 */
#include "index.h"
#include "parse/text.h"

#include <stdlib.h>

enum { GROUP = 8, LED_FIELDS = 64 };

typedef struct {
    span text;
    uint32_t hash, uses;
    int64_t place; /* in the pool, or -1 */
} string;

typedef struct {
    string *strings;
    uint32_t *slots; /* a string's number, plus 1 */
    size_t count, mask;
} string_set;

static size_t size_of(span text) {
    return (size_t)(text.end - text.at);
}

static int is_same(span a, span b) {
    return size_of(a) == size_of(b) && !memcmp(a.at, b.at, size_of(a));
}

static string *interned(string_set *set, span text) {
    uint64_t hash = size_of(text), word;
    const uint8_t *at = text.at;
    for (; text.end - at >= 8; at += 8) {
        memcpy(&word, at, 8);
        hash = (hash ^ hash >> 32 ^ word) * 0x9E3779B97F4A7C15u;
    }
    for (word = 0; at < text.end; at++)
        word = word << 8 | *at;
    hash = (hash ^ hash >> 32 ^ word) * 0x9E3779B97F4A7C15u >> 32;
    for (size_t slot = hash;; slot++) {
        uint32_t *own = set->slots + (slot & set->mask);
        if (!*own) {
            set->strings[set->count] = (string){text, (uint32_t)hash, 0, -1};
            *own = (uint32_t)++set->count;
        }
        string *found = set->strings + *own - 1;
        if (found->hash == hash && is_same(found->text, text))
            return found;
    }
}

static uint8_t *put_number(uint8_t *out, uint64_t number) {
    for (; number >= 128; number >>= 7)
        *out++ = (uint8_t)(number | 128);
    *out++ = (uint8_t)number;
    return out;
}

static uint8_t *put_string(uint8_t *out, span text) {
    memcpy(out, text.at, size_of(text));
    out[size_of(text)] = 0;
    return out + size_of(text) + 1;
}

/* `keys` is a list of plain keys that ends with an empty one, or NULL for all keys. */
static int is_among(span key, const char *keys) {
    for (; keys && *keys; keys += strlen(keys) + 1)
        if (is_key(key, keys))
            return 1;
    return !keys;
}

static int next_kept(span *fields, const char *keys, span *key, span *value) {
    while (next_field(fields, key, value))
        if (is_among(*key, keys))
            return 1;
    return 0;
}

/* The first pass puts the lists of keys in the pool, and counts the uses of each value. It notes
 * for each spectrum its number of fields, and then each one's string, or 0 for the leader's. */
static uint8_t *survey(const uint8_t *text, const int64_t *offsets, size_t spectra,
                       const char *keys, string_set *set, uint32_t *notes, uint32_t *key_lists,
                       uint8_t *pool) {
    uint8_t *end = pool;
    span led[LED_FIELDS], last_list = {pool, pool};
    for (size_t s = 0, led_count = 0; s < spectra; s++) {
        span fields = {text + offsets[s], text + offsets[s + 1]}, list = {end, end};
        uint32_t *count = notes++;
        *count = 0;
        led_count = s % GROUP ? led_count : 0;
        for (span key, value; next_kept(&fields, keys, &key, &value); ++*count) {
            *end++ = 1; /* a key may be empty, so each is announced */
            end = put_string(end, key);
            string *own =
                *count < led_count && is_same(value, led[*count]) ? NULL : interned(set, value);
            *notes++ = own ? (uint32_t)(own - set->strings) + 1 : 0;
            if (own)
                own->uses++;
            if (s % GROUP == 0 && led_count < LED_FIELDS)
                led[led_count++] = value;
        }
        *end++ = 0;
        list.end = end;
        last_list = is_same(list, last_list) ? last_list : interned(set, list)->text;
        end = last_list.at == list.at ? end : end - size_of(list);
        key_lists[s] = (uint32_t)(last_list.at - pool);
    }
    return end;
}

static void encode(string_set *set, const uint32_t *notes, size_t spectra, uint32_t *offsets,
                   uint8_t *records, uint8_t *pool, size_t *pool_size) {
    uint8_t *out = records;
    span led[LED_FIELDS];
    for (size_t s = 0, led_count = 0; s < spectra; s++) {
        uint32_t key_list = offsets[s], count = *notes++;
        offsets[s] = (uint32_t)(out - records);
        out = put_number(out, key_list);
        led_count = s % GROUP ? led_count : 0;
        for (uint32_t i = 0; i < count; i++, notes++) {
            if (!*notes) {
                *out++ = 0;
                continue;
            }
            string *own = set->strings + *notes - 1;
            size_t shared = 0, size = size_of(own->text);
            while (i < led_count && shared < size && shared < size_of(led[i]) &&
                   led[i].at[shared] == own->text.at[shared])
                shared++;
            if (own->uses > 1 && size - shared > 2) {
                if (own->place < 0) {
                    own->place = (int64_t)*pool_size;
                    *pool_size = (size_t)(put_string(pool + *pool_size, own->text) - pool);
                }
                out = put_number(out, 2 * (uint64_t)own->place + 1);
            } else {
                out = put_string(put_number(out, 2 * shared + 2),
                                 (span){own->text.at + shared, own->text.end});
            }
            if (s % GROUP == 0 && led_count < LED_FIELDS)
                led[led_count++] = own->text;
        }
    }
    offsets[spectra] = (uint32_t)(out - records);
}

mm_status mm_pack_fields(const uint8_t *text, const int64_t *offsets, size_t spectra,
                         const char *keys, uint32_t *record_offsets, uint8_t *records,
                         uint8_t *pool, size_t *pool_size) {
    size_t most = 0, room = 16;
    for (int64_t i = 0; i < offsets[spectra]; i++)
        most += !text[i];
    most = most / 2 + spectra + 1;
    while (room < 2 * most)
        room *= 2;
    string_set set = {malloc(most * sizeof *set.strings), calloc(room, sizeof *set.slots), 0,
                      room - 1};
    uint32_t *notes = malloc(most * sizeof *notes);
    int has_memory = set.strings && set.slots && notes;
    if (has_memory) {
        *pool_size =
            (size_t)(survey(text, offsets, spectra, keys, &set, notes, record_offsets, pool) -
                     pool);
        encode(&set, notes, spectra, record_offsets, records, pool, pool_size);
    }
    free(set.strings);
    free(set.slots);
    free(notes);
    return has_memory ? MM_OK : MM_NO_MEMORY;
}

/* ---- Reading. Each function returns 0 for damage. ---- */

static int take_number(span *rest, uint64_t *number) {
    *number = 0;
    for (int shift = 0; rest->at < rest->end && shift < 42; shift += 7) {
        *number |= (uint64_t)(*rest->at & 127) << shift;
        if (*rest->at++ < 128)
            return 1;
    }
    return 0;
}

static int take_string(span *rest, span *text) {
    *text = (span){rest->at, memchr(rest->at, 0, size_of(*rest))};
    rest->at = text->end ? text->end + 1 : rest->end;
    return text->end != NULL;
}

static int open_record(const mm_field_table *table, size_t spectrum, span *record, uint64_t *keys) {
    uint32_t start = table->offsets[spectrum], stop = table->offsets[spectrum + 1];
    if (start > stop || stop > table->records_size)
        return 0;
    *record = (span){table->records + start, table->records + stop};
    return take_number(record, keys) && *keys < table->pool_size;
}

/* A value is `shared` bytes of the leader's, and then `own`. A string of the pool is left open. */
static int take_value(const mm_field_table *table, span *record, uint64_t *shared, span *own) {
    uint64_t code;
    if (!take_number(record, &code) || (code % 2 && code / 2 >= table->pool_size))
        return 0;
    *shared = !code ? UINT64_MAX : code % 2 ? 0 : code / 2 - 1;
    *own = code % 2 ? (span){table->pool + code / 2, NULL} : (span){record->at, record->at};
    return !code || code % 2 || take_string(record, own);
}

static int close_string(const mm_field_table *table, span *text) {
    return text->end || take_string(&(span){text->at, table->pool + table->pool_size}, text);
}

/* The wanted keys of one list, which the next spectrum will most likely have too. */
typedef struct {
    uint64_t place;
    size_t count;
    struct {
        span key;
        size_t number;
    } *wanted;
    size_t room;
} key_list;

static mm_status open_keys(const mm_field_table *table, uint64_t place, const char *keys,
                           key_list *list) {
    span rest = {table->pool + place, table->pool + table->pool_size}, key;
    list->place = place;
    list->count = 0;
    for (size_t number = 0; rest.at < rest.end && *rest.at++; number++) {
        if (!take_string(&rest, &key))
            return MM_DAMAGED;
        if (!is_among(key, keys))
            continue;
        if (list->count == list->room) {
            void *more =
                realloc(list->wanted, (list->room = 2 * list->room + 32) * sizeof *list->wanted);
            if (!more)
                return MM_NO_MEMORY;
            list->wanted = more;
        }
        list->wanted[list->count].key = key;
        list->wanted[list->count++].number = number;
    }
    return MM_OK;
}

static mm_status unpack(const mm_field_table *table, uint32_t spectrum, const char *keys,
                        key_list *list, uint8_t *out, size_t room, size_t *size) {
    span record, leader;
    uint64_t place, unused;
    if (!open_record(table, spectrum, &record, &place) ||
        !open_record(table, spectrum / GROUP * GROUP, &leader, &unused))
        return MM_DAMAGED;
    mm_status status = place == list->place ? MM_OK : open_keys(table, place, keys, list);
    for (size_t number = 0, k = 0; k < list->count && !status; number++) {
        span own, led = {record.at, record.at};
        uint64_t shared;
        if (!take_value(table, &record, &shared, &own) ||
            (leader.at < leader.end && !take_value(table, &leader, &unused, &led)))
            return MM_DAMAGED;
        if (number < list->wanted[k].number)
            continue;
        span key = list->wanted[k++].key;
        if (!close_string(table, &own) || (shared && !close_string(table, &led)))
            return MM_DAMAGED;
        shared = shared && shared > size_of(led) ? size_of(led) : shared;
        if (*size + size_of(key) + shared + size_of(own) + 2 > room)
            return MM_FULL;
        uint8_t *end = put_string(out + *size, key);
        memcpy(end, led.at, shared);
        *size = (size_t)(put_string(end + shared, own) - out);
    }
    return status;
}

/* Hits lie far apart. The offsets of later ones are asked for first, and then their records. */
static inline void fetch_ahead(const mm_field_table *table, const int64_t *spectra, size_t left) {
    enum { AHEAD = 4 };
    if (2 * AHEAD < left)
        __builtin_prefetch(table->offsets + spectra[2 * AHEAD]);
    if (AHEAD >= left)
        return;
    uint32_t own = table->offsets[spectra[AHEAD]];
    uint32_t leader = table->offsets[spectra[AHEAD] / GROUP * GROUP];
    if (own < table->records_size && leader < table->records_size) {
        __builtin_prefetch(table->records + own);
        __builtin_prefetch(table->records + leader);
    }
}

mm_status mm_unpack_fields(const mm_field_table *table, const int64_t *spectra, size_t count,
                           const char *keys, uint8_t *out, size_t room, int64_t *offsets) {
    key_list list = {.place = UINT64_MAX};
    mm_status status = MM_OK;
    size_t size = 0;
    offsets[0] = 0;
    for (size_t i = 0; i < count && !status; offsets[++i] = (int64_t)size) {
        fetch_ahead(table, spectra + i, count - i);
        status = unpack(table, (uint32_t)spectra[i], keys, &list, out, room, &size);
    }
    free(list.wanted);
    return status;
}
