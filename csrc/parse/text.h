/* What the text parsers share: lines, numbers, peak lines and the output. */
#ifndef MM_TEXT_H
#define MM_TEXT_H

#include "parse.h"

#include <string.h>

typedef struct {
    const uint8_t *at, *end;
} span;

typedef struct {
    span rest;
    uint32_t read; /* lines taken so far */
} line_reader;

/* The state of one parse. Writes past the output's room are dropped, and noted in full. */
typedef struct {
    mm_parsed *out;
    int full;
    size_t first_peak, first_text; /* of the open record */
    mm_fault fault;
    uint32_t line;
} parser;

typedef enum {
    ONE_PAIR,     /* whatever follows the first pair is an annotation */
    MANY_PAIRS,   /* "40 147; 41 57;", "(40 147) (41 57)" or "40:147 41:57" */
    COMMAS_DIVIDE /* the same, where "40,147 41,57" is two pairs and not one with decimal commas */
} peak_style;

static inline int is_digit(uint8_t c) {
    return (uint8_t)(c - '0') < 10;
}

static inline int is_blank(uint8_t c) {
    return c <= ' ';
}

static inline uint8_t lower(uint8_t c) {
    return (uint8_t)(c - 'A') < 26 ? c | 32 : c;
}

static inline span trimmed(span s) {
    while (s.at < s.end && is_blank(*s.at))
        s.at++;
    while (s.at < s.end && is_blank(s.end[-1]))
        s.end--;
    return s;
}

/* Take the next line, trimmed. Returns 0 at the end of the text. */
static inline int next_line(line_reader *lines, span *line) {
    span *rest = &lines->rest;
    if (rest->at == rest->end)
        return 0;
    const uint8_t *newline = memchr(rest->at, '\n', (size_t)(rest->end - rest->at));
    *line = trimmed((span){rest->at, newline ? newline : rest->end});
    rest->at = newline ? newline + 1 : rest->end;
    lines->read++;
    return 1;
}

static inline int is_ignored_in_keys(uint8_t c) {
    return is_blank(c) || c == '_' || c == '-';
}

/* Whether text spells key, which is in lower case, letter case and spacing aside. */
static inline int is_key(span text, const char *key) {
    for (; text.at < text.end; text.at++)
        if (!is_ignored_in_keys(*text.at) && lower(*text.at) != (uint8_t)*key++)
            return 0;
    return !*key;
}

/* Take the next "key\0value\0" off some fields. */
static inline int next_field(span *fields, span *key, span *value) {
    const uint8_t *at = fields->at, *end = fields->end;
    const uint8_t *middle = at < end ? memchr(at, 0, (size_t)(end - at)) : NULL;
    const uint8_t *stop = middle ? memchr(middle + 1, 0, (size_t)(end - middle - 1)) : NULL;
    if (!stop)
        return 0;
    *key = (span){at, middle};
    *value = (span){middle + 1, stop};
    fields->at = stop + 1;
    return 1;
}

int mm_is_comment(span line);
int mm_starts_like_peak(span line);
const uint8_t *mm_read_number(const uint8_t *at, const uint8_t *end, uint8_t point, double *value);

parser mm_start_parser(mm_parsed *out);
void mm_open_record(parser *p, uint32_t line);
void mm_close_record(parser *p);
void mm_note_fault(parser *p, mm_fault fault, uint32_t line);
void mm_note_stray(parser *p, uint32_t line);
void mm_add_field(parser *p, span key, span value);
void mm_add_peak_line(parser *p, span line, peak_style style, uint32_t number);

/* Take lines of exactly "number number" from the reader: nearly all lines of nearly all files. */
void mm_add_plain_peaks(parser *p, line_reader *lines);

#endif
