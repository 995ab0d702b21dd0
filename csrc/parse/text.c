/* Numbers, peak lines and records, for every text format. */
#include "text.h"

#include <float.h>
#include <math.h>

static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static int starts_with_word(span s, const char *word) {
    size_t length = strlen(word);
    if ((size_t)(s.end - s.at) < length)
        return 0;
    for (size_t i = 0; i < length; i++)
        if (lower(s.at[i]) != (uint8_t)word[i])
            return 0;
    return s.at + length == s.end || is_blank(s.at[length]) || s.at[length] == ';';
}

static int starts_not_finite(span s) {
    s.at += s.at < s.end && (*s.at == '-' || *s.at == '+');
    return starts_with_word(s, "nan") || starts_with_word(s, "inf") ||
           starts_with_word(s, "infinity");
}

int mm_is_comment(span line) {
    return *line.at == '#' || *line.at == ';' || *line.at == '!' || *line.at == '/';
}

int mm_starts_like_peak(span line) {
    if (line.at == line.end)
        return 0;
    uint8_t c = *line.at;
    return is_digit(c) || c == '.' || c == '-' || c == '+' || c == '(' || c == '[' || c == '{' ||
           starts_not_finite(line);
}

/* Returns the end of the number, or NULL if there is none. strtod would follow the locale and is
 * several times slower. The error is within two ulps of a double, and values are kept as floats. */
const uint8_t *mm_read_number(const uint8_t *at, const uint8_t *end, uint8_t point, double *value) {
    int negative = at < end && *at == '-', any = 0;
    at += at < end && (*at == '-' || *at == '+');
    uint64_t digits = 0;
    int64_t exponent = 0;
    for (int fraction = 0; at < end; at++) {
        if (*at == point && !fraction) {
            fraction = 1;
            continue;
        }
        if (!is_digit(*at))
            break;
        any = 1;
        if (digits < UINT64_MAX / 10 - 9) {
            digits = digits * 10 + (uint64_t)(*at - '0');
            exponent -= fraction;
        } else {
            exponent += !fraction;
        }
    }
    if (!any)
        return NULL;
    if (at < end && lower(*at) == 'e') {
        const uint8_t *e = at + 1;
        int sign = e < end && *e == '-' ? -1 : 1, written = 0;
        e += e < end && (*e == '-' || *e == '+');
        for (; e < end && is_digit(*e); at = ++e)
            written = written < 100000 ? written * 10 + (*e - '0') : written;
        exponent += sign * written;
    }
    uint64_t size = (uint64_t)(exponent < 0 ? -exponent : exponent);
    double scale = size <= 22 ? powers[size] : pow(10, (double)size);
    double magnitude = !digits ? 0 : exponent < 0 ? (double)digits / scale : (double)digits * scale;
    *value = negative && magnitude ? -magnitude : magnitude;
    return at;
}

parser mm_start_parser(mm_parsed *out) {
    out->record_count = out->peak_count = out->text_count = 0;
    out->lines = out->stray_lines = out->first_stray_line = 0;
    return (parser){.out = out};
}

void mm_open_record(parser *p, uint32_t line) {
    p->first_peak = p->out->peak_count;
    p->first_text = p->out->text_count;
    p->fault = MM_SOUND;
    p->line = line;
}

void mm_close_record(parser *p) {
    mm_parsed *out = p->out;
    if (p->fault) {
        out->peak_count = p->first_peak;
        out->text_count = p->first_text;
    }
    if (out->record_count == out->record_room)
        p->full = 1;
    else
        out->records[out->record_count++] =
            (mm_record){(int64_t)out->peak_count, (int64_t)out->text_count, p->fault, p->line};
}

/* A record reports its first fault, except that the two which end the read come before others. */
void mm_note_fault(parser *p, mm_fault fault, uint32_t line) {
    if (!p->fault || fault == MM_CUT_SHORT || (fault == MM_HUGE_MZ && p->fault != fault)) {
        p->fault = fault;
        p->line = line;
    }
}

void mm_note_stray(parser *p, uint32_t line) {
    if (!p->out->stray_lines++)
        p->out->first_stray_line = line;
}

static void add_text(parser *p, span text) {
    mm_parsed *out = p->out;
    size_t length = (size_t)(text.end - text.at);
    uint8_t *to = out->text + out->text_count;
    for (size_t i = 0; i < length; i++)
        to[i] = text.at[i] ? text.at[i] : ' ';
    to[length] = 0;
    out->text_count += length + 1;
}

void mm_add_field(parser *p, span key, span value) {
    size_t length = (size_t)(key.end - key.at) + (size_t)(value.end - value.at) + 2;
    if (length > p->out->text_room - p->out->text_count) {
        p->full = 1;
        return;
    }
    add_text(p, trimmed(key));
    add_text(p, trimmed(value));
}

mm_fault mm_check_peaks(const double *mz, const double *intensity, size_t count) {
    for (size_t i = 0; i < count; i++) {
        /* The bound admits what rounds to the largest float. */
        if (!isfinite(mz[i]) || !(fabs(intensity[i]) <= FLT_MAX * (1 + 0x1p-26)))
            return MM_NOT_FINITE;
        if (mz[i] < 0 || mz[i] > MM_MAX_MZ)
            return mz[i] < 0 ? MM_NEGATIVE_MZ : MM_HUGE_MZ;
        if (intensity[i] < 0)
            return MM_NEGATIVE_INTENSITY;
    }
    return MM_SOUND;
}

static mm_fault add_peak(parser *p, double mz, double intensity) {
    mm_parsed *out = p->out;
    mm_fault fault = mm_check_peaks(&mz, &intensity, 1);
    if (fault)
        return fault;
    if (out->peak_count == out->peak_room) {
        p->full = 1;
    } else {
        out->mz[out->peak_count] = (float)mz;
        out->intensity[out->peak_count++] = (float)intensity;
    }
    return MM_SOUND;
}

/* Whether the line starts "100,5 20" or "100;20,5": two numbers that something else divides. */
static int has_decimal_commas(span line) {
    double value;
    const uint8_t *first = mm_read_number(line.at, line.end, ',', &value), *at = first;
    if (!first)
        return 0;
    while (at < line.end && (is_blank(*at) || *at == ';'))
        at++;
    const uint8_t *second = at > first ? mm_read_number(at, line.end, ',', &value) : NULL;
    if (!second || first[-1] == ',' || second[-1] == ',')
        return 0;
    if (second < line.end && !is_blank(*second) && *second != ';')
        return 0;
    return memchr(line.at, ',', (size_t)(second - line.at)) != NULL;
}

static int is_divider(uint8_t c) {
    return is_blank(c) || c == ';' || c == ',' || c == ':' || c == '(' || c == ')' || c == '[' ||
           c == ']' || c == '{' || c == '}';
}

/* Read "mz intensity" and move past it. Returns 0 and leaves *line at the culprit otherwise. */
static int read_pair(span *line, uint8_t point, double pair[2]) {
    int commas = 0;
    for (int i = 0; i < 2; i++) {
        while (line->at < line->end && is_divider(*line->at))
            commas += *line->at++ == ',' && i;
        const uint8_t *stop = mm_read_number(line->at, line->end, point, pair + i);
        if (!stop || (stop < line->end && !is_divider(*stop) && *stop != '"'))
            return 0;
        line->at = stop;
    }
    /* In "100.5 1,234" the comma may group thousands or mark decimals; 1 is wrong either way. */
    return commas || line->end - line->at < 2 || *line->at != ',' || !is_digit(line->at[1]);
}

static void skip_dividers_and_quotes(span *line) {
    while (line->at < line->end && (is_divider(*line->at) || *line->at == '"')) {
        if (*line->at++ != '"')
            continue;
        const uint8_t *quote = memchr(line->at, '"', (size_t)(line->end - line->at));
        line->at = quote ? quote + 1 : line->end;
    }
}

void mm_add_peak_line(parser *p, span line, peak_style style, uint32_t number) {
    uint8_t point = style != COMMAS_DIVIDE && has_decimal_commas(line) ? ',' : '.';
    double pair[2];
    if (!read_pair(&line, point, pair)) {
        mm_note_fault(p, starts_not_finite(line) ? MM_NOT_FINITE : MM_BAD_PEAK, number);
        return;
    }
    for (;;) {
        mm_fault fault = add_peak(p, pair[0], pair[1]);
        if (fault)
            mm_note_fault(p, fault, number);
        if (style == ONE_PAIR)
            return;
        span gap = {line.at, NULL};
        skip_dividers_and_quotes(&line);
        if (line.at == line.end)
            return;
        /* After a ';' a number must start a pair. After a space it may be an annotation. */
        int promised = memchr(gap.at, ';', (size_t)(line.at - gap.at)) &&
                       !memchr(gap.at, '"', (size_t)(line.at - gap.at)) &&
                       mm_starts_like_peak(line);
        if (!read_pair(&line, point, pair)) {
            if (promised && starts_not_finite(line))
                mm_note_fault(p, MM_NOT_FINITE, number);
            else if (promised && line.at < line.end)
                mm_note_fault(p, MM_BAD_PEAK, number);
            return;
        }
    }
}

/* Digits with an optional point. The caller has seen a '\n' ahead, which stops the loops. */
static inline const uint8_t *read_plain(const uint8_t *at, double *value) {
    const uint8_t *start = at;
    uint64_t digits = 0;
    while (is_digit(*at))
        digits = digits * 10 + (uint64_t)(*at++ - '0');
    if (at == start)
        return NULL;
    ptrdiff_t decimals = 0;
    if (*at == '.') {
        const uint8_t *fraction = ++at;
        while (is_digit(*at))
            digits = digits * 10 + (uint64_t)(*at++ - '0');
        decimals = at - fraction;
    }
    if (at - start > 18)
        return NULL;
    *value = (double)(int64_t)digits / powers[decimals];
    return at;
}

void mm_add_plain_peaks(parser *p, line_reader *lines) {
    mm_parsed *out = p->out;
    const uint8_t *line = lines->rest.at, *end = lines->rest.end;
    if (line == end || end[-1] != '\n')
        return;
    size_t count = out->peak_count;
    while (line < end && count < out->peak_room) {
        double mz, intensity;
        const uint8_t *at = read_plain(line, &mz);
        if (!at || (*at != ' ' && *at != '\t') || mz > MM_MAX_MZ)
            break;
        at = read_plain(at + 1, &intensity);
        if (!at || *(at += *at == ' ') != '\n')
            break;
        out->mz[count] = (float)mz;
        out->intensity[count++] = (float)intensity;
        line = at + 1;
    }
    lines->read += (uint32_t)(count - out->peak_count);
    lines->rest.at = line;
    out->peak_count = count;
}

mm_status mm_parse_peaks(const uint8_t *text, size_t length, mm_parsed *out) {
    parser p = mm_start_parser(out);
    line_reader lines = {{text, text + length}, 0};
    mm_open_record(&p, 0);
    for (span line; mm_add_plain_peaks(&p, &lines), next_line(&lines, &line);)
        if (line.at < line.end && !mm_is_comment(line))
            mm_add_peak_line(&p, line, ONE_PAIR, lines.read - 1);
    mm_close_record(&p);
    out->lines = lines.read;
    return p.full ? MM_FULL : MM_OK;
}
