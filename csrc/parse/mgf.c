/* Mascot generic format: KEY=value lines and peak lines between BEGIN IONS and END IONS. */
#include "text.h"

static int has_field(span fields, span wanted) {
    for (span key, value; next_field(&fields, &key, &value);) {
        ptrdiff_t length = key.end - key.at, same = 0;
        if (length != wanted.end - wanted.at)
            continue;
        while (same < length && lower(key.at[same]) == lower(wanted.at[same]))
            same++;
        if (same == length)
            return 1;
    }
    return 0;
}

static void add_defaults(parser *p, span defaults) {
    span own = {p->out->text + p->first_text, p->out->text + p->out->text_count};
    for (span key, value; next_field(&defaults, &key, &value);)
        if (!has_field(own, key))
            mm_add_field(p, key, value);
}

mm_status mm_parse_mgf(const uint8_t *text, size_t length, const uint8_t *defaults,
                       size_t defaults_length, mm_parsed *out) {
    parser p = mm_start_parser(out);
    line_reader lines = {{text, text + length}, 0};
    int open = 0;
    uint32_t begun = 0;
    for (span line; !p.full && next_line(&lines, &line);) {
        uint32_t number = lines.read - 1;
        if (line.at == line.end || mm_is_comment(line))
            continue;
        const uint8_t *equals = memchr(line.at, '=', (size_t)(line.end - line.at));
        int is_peak = mm_starts_like_peak(line);
        if (equals && is_peak) { /* a key such as 13C=..., or a peak with an annotation? */
            span key = trimmed((span){line.at, equals});
            size_t size = (size_t)(key.end - key.at);
            is_peak = memchr(key.at, ' ', size) || memchr(key.at, '\t', size);
        }
        if (!equals && is_key(line, "beginions")) {
            if (open) {
                mm_note_fault(&p, MM_NO_END, begun);
                mm_close_record(&p);
            }
            mm_open_record(&p, begun = number);
            open = 1;
            continue;
        }
        int is_end = !equals && is_key(line, "endions");
        if (!open && (is_peak || is_end)) {
            mm_open_record(&p, begun = number);
            mm_note_fault(&p, MM_NO_BEGIN, number);
            open = 1;
        }
        if (!open) {
            mm_note_stray(&p, number);
        } else if (is_end) {
            add_defaults(&p, (span){defaults, defaults + defaults_length});
            mm_close_record(&p);
            open = 0;
        } else if (equals && !is_peak) {
            mm_add_field(&p, (span){line.at, equals}, (span){equals + 1, line.end});
            mm_add_plain_peaks(&p, &lines);
        } else {
            mm_add_peak_line(&p, line, ONE_PAIR, number);
            mm_add_plain_peaks(&p, &lines);
        }
    }
    if (open) {
        mm_note_fault(&p, MM_CUT_SHORT, begun);
        mm_close_record(&p);
    }
    out->lines = lines.read;
    return p.full ? MM_FULL : MM_OK;
}
