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

static uint8_t initial_of(span key) {
    while (key.at < key.end && is_ignored_in_keys(*key.at))
        key.at++;
    return key.at < key.end ? lower(*key.at) : 0;
}

/* A wanted key with a "_" in it must be spelt just so. */
static int is_wanted(span key, const char *wanted) {
    size_t length = (size_t)(key.end - key.at);
    return is_key(key, wanted) || (strlen(wanted) == length && !memcmp(key.at, wanted, length));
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
        span fields = {text + offsets[s], text + offsets[s + 1]};
        for (span key, value; next_field(&fields, &key, &value);) {
            uint8_t initial = initial_of(key);
            size_t length = (size_t)(value.end - value.at);
            for (size_t k = 0; k < key_count && length; k++) {
                column *c = columns + k;
                if (initial != lower((uint8_t)*c->key) || c->rows > s || !is_wanted(key, c->key))
                    continue;
                pad(c, out + k * room, s);
                memcpy(out + k * room + c->length, value.at, length + 1);
                c->length += length + 1;
                c->rows++;
            }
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

/* The peptide of a name such as PEPTIDEK/2, or nothing. */
static span before_charge(span value) {
    const uint8_t *at = value.at;
    size_t residues = 0;
    for (int depth = 0; at < value.end && (depth || *at != '/'); at++) {
        int is_residue = !depth && (uint8_t)(*at - 'A') < 26;
        if (!depth && !is_residue && !memchr("[(-nc", *at, 5))
            break;
        depth += (*at == '[' || *at == '(') - (*at == ']' || *at == ')');
        residues += (size_t)is_residue;
    }
    int is_peptide = residues > 3 && value.end - at > 1 && *at == '/' && is_digit(at[1]);
    return (span){value.at, is_peptide ? at : value.at};
}

/* The value if it names electron ionisation, as "EI", "GC-EI-TOF" and "Electron impact" do. */
static span if_by_electrons(span value) {
    for (const uint8_t *at = value.at; value.end - at > 1; at++) {
        if (lower(*at) != 'e' || (at > value.at && (uint8_t)(lower(at[-1]) - 'a') < 26))
            continue;
        int ends_word = value.end - at == 2 || (uint8_t)(lower(at[2]) - 'a') >= 26;
        if ((lower(at[1]) == 'i' && ends_word) ||
            (value.end - at > 10 && is_key((span){at, at + 10}, "electroni")))
            return value;
    }
    return (span){value.at, value.at};
}

/* The value if it is an id of Progenesis QI: a time, "_", a mass, and "m/z" or for neutral "n". */
static span if_progenesis_id(span value) {
    const uint8_t *at = value.at;
    size_t underscores = 0;
    for (; at < value.end && (is_digit(*at) || memchr(".,_", *at, 3)); at++)
        underscores += *at == '_';
    span unit = {at, value.end};
    int is_id = underscores == 1 && is_digit(at[-1]) && (is_key(unit, "m/z") || is_key(unit, "n"));
    return (span){value.at, is_id ? value.end : value.at};
}

static inline int parts_words(uint8_t letter) {
    return letter == ' ' || letter == '"' || letter == '|';
}

/* What follows the marker in a value: up to the closing quote if one opened it, else a word. */
static span after_marker(span value, const char *marker) {
    size_t length = strlen(marker);
    if (*marker == '/')
        return before_charge(value);
    if (*marker == '~')
        return if_by_electrons(value);
    if (*marker == '@')
        return if_progenesis_id(value);
    if (*marker == '#') {
        span found = after_marker(value, marker + 1);
        return (span){found.at, found.at < found.end && is_digit(*found.at) ? found.end : found.at};
    }
    if (*marker == '*') /* GNPS writes *..* for no peptide */
        return (span){value.at, *value.at == '*' ? value.at : value.end};
    int is_in_quotes = 0;
    for (const uint8_t *at = value.at; (size_t)(value.end - at) > length; at++) {
        uint8_t before = at > value.at ? at[-1] : ' ';
        is_in_quotes ^= before == '"';
        /* "parent formula=" is not "formula=", but a quoted native id has several pairs. */
        size_t same = 0;
        while (parts_words(before) && same < length && lower(at[same]) == (uint8_t)marker[same])
            same++;
        if (same < length ||
            (is_in_quotes && before == ' ' && at - value.at > 1 && !is_digit(at[-2])))
            continue;
        const uint8_t *start = at + length + (!is_in_quotes && at[length] == '"'), *stop = start;
        int is_quoted = before == '"' || start[-1] == '"';
        while (stop < value.end && (is_quoted ? *stop != '"' : !parts_words(*stop)))
            stop++;
        return (span){start, stop};
    }
    return (span){value.end, value.end};
}

typedef struct {
    const char *key, *marker;
} rule;

mm_status mm_find_fields(const uint8_t *text, const int64_t *starts, const int64_t *stops,
                         size_t spectra, const char *texts, size_t rule_count, int64_t *found,
                         int64_t *lengths) {
    rule *rules = malloc((rule_count + 1) * sizeof *rules);
    if (!rules)
        return MM_NO_MEMORY;
    for (size_t r = 0; r < rule_count; r++) {
        rules[r] = (rule){texts, texts + strlen(texts) + 1};
        texts = rules[r].marker + strlen(rules[r].marker) + 1;
    }
    for (size_t s = 0; s < spectra; s++) {
        span fields = {text + starts[s], text + stops[s]}, key, value;
        if (s + 4 < spectra)
            __builtin_prefetch(text + starts[s + 4]);
        found[s] = 0;
        lengths[s] = -1;
        for (size_t best = rule_count; best && next_field(&fields, &key, &value);) {
            uint8_t initial = initial_of(key);
            for (size_t r = 0; r < best; r++) {
                if (initial != (uint8_t)*rules[r].key || !is_key(key, rules[r].key))
                    continue;
                span own = *rules[r].marker ? after_marker(value, rules[r].marker) : value;
                if (own.at < own.end) {
                    best = r;
                    found[s] = own.at - text;
                    lengths[s] = own.end - own.at;
                }
            }
        }
    }
    free(rules);
    return MM_OK;
}

size_t mm_distinct_keys(const uint8_t *text, size_t length, int64_t *found, int64_t *lengths) {
    uint16_t slots[4 * MM_MOST_KEYS] = {0}; /* a key's number, plus 1 */
    size_t count = 0;
    span fields = {text, text + length};
    for (span key, value; count < MM_MOST_KEYS && next_field(&fields, &key, &value);) {
        size_t size = (size_t)(key.end - key.at), hash = size, slot;
        if (value.at == value.end)
            continue;
        for (const uint8_t *at = key.at; at < key.end; at++)
            hash = hash * 31 + *at;
        for (; (slot = slots[hash %= 4 * MM_MOST_KEYS]); hash++)
            if ((size_t)lengths[slot - 1] == size && !memcmp(text + found[slot - 1], key.at, size))
                break;
        if (!slot) {
            found[count] = key.at - text;
            lengths[count] = (int64_t)size;
            slots[hash] = (uint16_t)++count;
        }
    }
    return count;
}
