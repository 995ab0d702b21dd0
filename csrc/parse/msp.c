/* NIST MSP and its dialects: "Key: value" lines, usually "Num Peaks: N", then the peaks.
 *
 * A record ends at the first field after its peaks. One without peaks ends at a second Name, or at
 * a blank line after its Num Peaks. Blank lines mean little else, so double spacing does no harm.
 * Above Num Peaks, a line that is no field is text that was wrapped, even if it looks like a peak.
 *
 * MS-DIAL's .mat has one header and then several lists of peaks, each after an MSTYPE line. Each
 * list becomes a record with that header.
 */
#include "text.h"

enum { MOST_WRAPPED_PAIRS = 4, FARTHEST_COUNT = 1000 }; /* in lines */

static const uint8_t *field_colon(span line) {
    const uint8_t *colon = memchr(line.at, ':', (size_t)(line.end - line.at));
    if (!colon || !mm_starts_like_peak(line))
        return colon;
    /* "2D structure: ..." is a field. "40:147" and "40 147 b2:x" are peaks. */
    const uint8_t *at = line.at;
    while (at < colon && is_digit(*at))
        at++;
    return at > line.at && (uint8_t)(lower(*at) - 'a') < 26 && lower(*at) != 'e' ? colon : NULL;
}

static int is_field(span line, const char *key) {
    const uint8_t *colon = field_colon(line);
    return colon && is_key((span){line.at, colon}, key);
}

static int is_name(span line) {
    return is_field(line, "name") || is_field(line, "compoundname");
}

static int is_any_of(uint8_t c, const char *letters) {
    return c && strchr(letters, c);
}

/* Whether it starts with two numbers, as the boundary in formats/readers/msp.py sees it. */
static int starts_with_pair(span line) {
    static const char *const runs[] = {"( ", "0123456789.", " \t,;:", "0123456789."};
    for (size_t i = 0; i < 4; i++) {
        const uint8_t *start = line.at;
        while (line.at < line.end && is_any_of(*line.at, runs[i]))
            line.at++;
        if (i && line.at == start)
            return 0;
    }
    return 1;
}

/* Whether this record's Num Peaks is still to come, so that its peaks cannot start here. */
static int is_count_ahead(line_reader lines, int named) {
    int pairs = 0;
    span line;
    for (int seen = 0; seen < FARTHEST_COUNT && next_line(&lines, &line); seen++) {
        if (line.at == line.end) {
            if (pairs)
                return 0;
        } else if (starts_with_pair(line)) {
            if (++pairs > MOST_WRAPPED_PAIRS)
                return 0;
        } else if (is_field(line, "numpeaks")) {
            return 1;
        } else if ((named || pairs) && (is_name(line) || is_field(line, "mstype"))) {
            return 0;
        }
    }
    return 0;
}

/* Read fields up to the peaks. Returns the declared number of peaks, or -1. */
static double read_fields(parser *p, line_reader *lines) {
    double declared = -1;
    int named = 0, counted = 0, typed = 0, gap = 0, wrapped = 0;
    line_reader before = *lines;
    for (span line; next_line(lines, &line); before = *lines) {
        gap |= line.at == line.end;
        if (line.at == line.end || mm_is_comment(line))
            continue;
        const uint8_t *colon = field_colon(line);
        if (!colon && counted)
            break;
        if (!colon && !wrapped && mm_starts_like_peak(line)) {
            if (!is_count_ahead(before, named))
                break;
            wrapped = 1;
        }
        if (!colon) { /* a value that was wrapped onto a line of its own */
            static const uint8_t key[] = "Text";
            mm_add_field(p, (span){key, key + 4}, line);
            continue;
        }
        span key = {line.at, colon}, value = trimmed((span){colon + 1, line.end});
        int names = is_key(key, "name");
        if ((names && named) || (counted && (gap || names || (typed && is_key(key, "mstype")))))
            break;
        named |= names;
        typed |= is_key(key, "mstype");
        gap = 0;
        if (!is_key(key, "numpeaks")) {
            mm_add_field(p, key, value);
            continue;
        }
        counted = 1;
        if (mm_read_number(value.at, value.end, '.', &declared) != value.end)
            declared = -1;
    }
    *lines = before;
    return declared;
}

static void read_peaks(parser *p, line_reader *lines, peak_style style) {
    for (;;) {
        mm_add_plain_peaks(p, lines);
        line_reader before = *lines;
        span line;
        if (!next_line(lines, &line))
            return;
        if (line.at == line.end || mm_is_comment(line))
            continue;
        if (field_colon(line)) {
            *lines = before;
            return;
        }
        mm_add_peak_line(p, line, style, before.read);
    }
}

/* Lines such as "40 147 41 57" can be read in several ways. The declared count decides. */
static void read_counted_peaks(parser *p, line_reader *lines, double declared, int at_end) {
    static const peak_style styles[] = {MANY_PAIRS, ONE_PAIR, COMMAS_DIVIDE};
    const line_reader start = *lines;
    const uint32_t begun = p->line;
    mm_fault fault = MM_SOUND;
    uint32_t fault_line = begun;
    for (size_t i = 0; i < sizeof styles / sizeof *styles; i++) {
        *lines = start;
        p->out->peak_count = p->first_peak;
        p->fault = MM_SOUND;
        p->line = begun;
        read_peaks(p, lines, styles[i]);
        double found = (double)(p->out->peak_count - p->first_peak);
        if (declared < 0 || (found == declared && !p->fault))
            return;
        if (i > 0)
            continue;
        mm_note_fault(p, found < declared ? MM_TOO_FEW_PEAKS : MM_TOO_MANY_PEAKS, begun);
        int is_last = at_end && lines->rest.at == lines->rest.end;
        int cut_in_line = p->fault == MM_BAD_PEAK && p->line == lines->read - 1;
        if (is_last && found < declared && (p->fault == MM_TOO_FEW_PEAKS || cut_in_line))
            mm_note_fault(p, MM_CUT_SHORT, begun);
        fault = p->fault;
        fault_line = p->line;
    }
    p->fault = fault;
    p->line = fault_line;
}

/* Whether a record's fields, before its count of peaks, have this key. */
static int has_field(line_reader lines, const char *key) {
    for (span line; next_line(&lines, &line) && !is_field(line, "numpeaks");)
        if (is_field(line, key) || (!field_colon(line) && mm_starts_like_peak(line)))
            return is_field(line, key);
    return 0;
}

static void inherit(parser *p, line_reader header) {
    for (span line; next_line(&header, &line) && !is_field(line, "mstype");) {
        const uint8_t *colon = mm_is_comment(line) ? NULL : field_colon(line);
        if (colon)
            mm_add_field(p, (span){line.at, colon}, trimmed((span){colon + 1, line.end}));
    }
}

static int follows_blank_line(const uint8_t *text, const uint8_t *line) {
    int breaks = 0;
    while (line > text && is_blank(line[-1]))
        breaks += *--line == '\n';
    return breaks > 1;
}

/* A stray field among a record's peaks ends it. If that leaves the record damaged, the lines that
 * follow are the rest of it, unless they are set apart or have what only a header has. */
static int is_rest_of_record(const uint8_t *text, line_reader lines, int was_counted) {
    static const char *const keys[] = {"name", "compoundname", "precursormz", "mstype"};
    line_reader ahead = lines;
    span line;
    if (follows_blank_line(text, lines.rest.at) || !next_line(&ahead, &line))
        return 0;
    if (is_field(line, "numpeaks"))
        return !was_counted;
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (has_field(lines, keys[i]))
            return 0;
    return !is_count_ahead(lines, 1);
}

mm_status mm_parse_msp(const uint8_t *text, size_t length, int at_end, mm_parsed *out) {
    parser p = mm_start_parser(out);
    line_reader lines = {{text, text + length}, 0}, before = lines, header = {{text, text}, 0};
    for (span line; !p.full && next_line(&lines, &line); before = lines) {
        if (line.at == line.end || mm_is_comment(line))
            continue;
        if (!field_colon(line) && !mm_starts_like_peak(line)) {
            mm_note_stray(&p, before.read);
            continue;
        }
        lines = before;
        mm_open_record(&p, lines.read);
        if (is_field(line, "mstype") && !has_field(lines, "name") && has_field(header, "mstype"))
            inherit(&p, header);
        else
            header = lines;
        double declared = read_fields(&p, &lines);
        read_counted_peaks(&p, &lines, declared, at_end);
        int is_bare = declared < 0 && out->peak_count == p.first_peak && !p.fault;
        if (is_bare && at_end && lines.rest.at == lines.rest.end)
            mm_note_fault(&p, MM_CUT_SHORT, before.read);
        while (p.fault && is_rest_of_record(text, lines, declared >= 0)) {
            const uint32_t read = lines.read;
            read_fields(&p, &lines);
            read_peaks(&p, &lines, MANY_PAIRS);
            if (lines.read == read)
                break;
        }
        mm_close_record(&p);
    }
    out->lines = lines.read;
    return p.full ? MM_FULL : MM_OK;
}
