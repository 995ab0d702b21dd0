/* The tags of plain XML: ASCII, with no comments, namespaces, or text between the tags.
 *
 * Whatever is accepted here is well-formed. Much that is well-formed is not accepted.
 */
#ifndef MM_XML_TAGS_H
#define MM_XML_TAGS_H

#include "text.h"

enum { MOST_ATTRIBUTES = 12 };

typedef struct {
    span name, keys[MOST_ATTRIBUTES], values[MOST_ATTRIBUTES];
    size_t count;
    int is_end, is_empty; /* </a> and <a/> */
} xml_tag;

#define IS(text, word)                                                                             \
    ((text).end - (text).at == sizeof word - 1 && !memcmp((text).at, word, sizeof word - 1))

static inline int is_same(span a, span b) {
    return a.end - a.at == b.end - b.at && !memcmp(a.at, b.at, (size_t)(a.end - a.at));
}

static inline const uint8_t *past_spaces(const uint8_t *at, const uint8_t *end) {
    while (at < end && (*at == ' ' || *at == '\t' || *at == '\n' ||
                        (*at == '\r' && end - at > 1 && at[1] == '\n')))
        at++;
    return at;
}

static inline span name_at(const uint8_t *at, const uint8_t *end) {
    span name = {at, at};
    while (name.end < end && (uint8_t)((*name.end | 32) - 'a') < 26)
        name.end++;
    return name;
}

/* The character that an entity such as &quot; stands for, or 0. It moves to the entity's ';'. */
static inline uint8_t entity_at(const uint8_t **at, const uint8_t *end) {
    static const char *const entities[] = {"\"&quot;", "&&amp;", "<&lt;", ">&gt;", "'&apos;"};
    for (size_t k = 0; k < sizeof entities / sizeof *entities; k++) {
        size_t length = strlen(entities[k] + 1);
        if ((size_t)(end - *at) >= length && !memcmp(*at, entities[k] + 1, length)) {
            *at += length - 1;
            return (uint8_t)entities[k][0];
        }
    }
    return 0;
}

/* The closing quote of a value, or NULL. Eight bytes are tested at once for any that matters. */
static inline const uint8_t *end_of_value(const uint8_t *at, const uint8_t *end) {
    const uint64_t ones = 0x0101010101010101u;
    for (; at < end; at++) {
        for (uint64_t word; end - at > 8; at += 8) {
            memcpy(&word, at, 8);
            uint64_t quotes = (word | 4 * ones) ^ '&' * ones, angles = word ^ '<' * ones;
            uint64_t marks =
                (word | (word - ' ' * ones) | (quotes - ones) | (angles - ones)) & 128 * ones;
            if (marks) {
                at += __builtin_ctzll(marks) / 8;
                break;
            }
        }
        if (*at == '"')
            return at;
        if (*at < ' ' || *at > 127 || *at == '<' || (*at == '&' && !entity_at(&at, end)))
            break;
    }
    return NULL;
}

/* Take the next tag. Returns 0 for anything else. */
static inline int next_tag(span *rest, xml_tag *tag) {
    const uint8_t *end = rest->end, *at = past_spaces(rest->at, end);
    if (end - at < 3 || *at++ != '<')
        return 0;
    at += tag->is_end = *at == '/';
    tag->name = name_at(at, end);
    if (tag->name.end == at)
        return 0;
    for (at = tag->name.end, tag->count = 0;; tag->count++) {
        const uint8_t *before = at;
        span key = name_at(at = past_spaces(at, end), end);
        if (key.end == at)
            break;
        if (at == before || tag->is_end || tag->count == MOST_ATTRIBUTES || end - key.end < 3 ||
            memcmp(key.end, "=\"", 2) || IS(key, "xmlns") || !(at = end_of_value(key.end + 2, end)))
            return 0;
        for (size_t k = 0; k < tag->count; k++)
            if (*key.at == *tag->keys[k].at && is_same(key, tag->keys[k]))
                return 0;
        tag->keys[tag->count] = key;
        tag->values[tag->count] = (span){key.end + 2, at++};
    }
    at += tag->is_empty = at < end && *at == '/' && !tag->is_end;
    if (at == end || *at != '>')
        return 0;
    rest->at = at + 1;
    return 1;
}

/* An attribute's value, which is empty if the tag has none. */
#define VALUE(tag, key)                                                                            \
    value_of(tag, (span){(const uint8_t *)key, (const uint8_t *)key + sizeof key - 1})

static inline span value_of(const xml_tag *tag, span key) {
    for (size_t k = 0; k < tag->count; k++)
        if (is_same(tag->keys[k], key))
            return tag->values[k];
    return (span){tag->name.at, tag->name.at};
}

#endif
