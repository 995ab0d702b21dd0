/* The <spectrum> elements of mzML, as converters write them.
 *
 * formats/mzml/mzml.py says what a spectrum means, and reads any of them with lxml. This scanner
 * gives the same for the common kind, and answers MM_UNUSUAL to all else: damage, groups of
 * parameters, several precursors, profiles that need centroiding, and rarer kinds of arrays.
 */
#include "xml_tags.h"

enum { DEEPEST = 8, MOST_PEAKS = 4000000, SELECTED = 0, OLD_SELECTED, TARGET, MASSES };

/* The numbers of the accessions that matter. */
enum {
    OLD_SELECTED_MZ = 1000040,
    CHARGE = 1000041,
    START_TIME = 1000016,
    PROFILE = 1000128,
    NEGATIVE = 1000129,
    POSITIVE = 1000130,
    CAPTURE = 1000250,
    LEVEL = 1000511,
    MZ_ARRAY = 1000514,
    INTENSITY_ARRAY = 1000515,
    FLOAT32 = 1000521,
    FLOAT64 = 1000523,
    ZLIB = 1000574,
    UNCOMPRESSED = 1000576,
    TRANSFER = 1000598,
    DIODE_ARRAY = 1000620,
    POSSIBLE_CHARGE = 1000633,
    SELECTED_MZ = 1000744,
    UPPER_LIMIT = 1000793,
    LOWER_LIMIT = 1000794,
    FIRST_LIGHT = 1000804,
    LAST_LIGHT = 1000806,
    TARGET_MZ = 1000827,
    LOWER_OFFSET = 1000828,
    UPPER_OFFSET = 1000829,
    TRANSFER_AND_HCD = 1002631,
    NO_ISOLATION = 1003159,
    TRANSFER_AND_CID = 1003182,
    ELECTRON_ACTIVATED = 1003294
};

typedef struct {
    span rest;
    xml_tag tag;
    const uint8_t *is_wanted; /* by MS level */
    int takes_profiles;
    int is_full; /* whether something did not fit in the output */
    mm_scanned *out;
} scanner;

/* What is known of the spectrum in hand. */
typedef struct {
    mm_run_scan scan;
    span masses[MASSES], offsets[2], time, time_unit, reference;
    int64_t length;
    int has_lists, is_profile, has_charge, precursors, precursor_lists, array_lists;
} spectrum;

static int is_empty(span text) {
    return text.at == text.end;
}

/* A number of up to seven digits, or -1. */
static int32_t whole(span text) {
    int32_t value = 0;
    if (is_empty(text) || text.end - text.at > 7)
        return -1;
    for (; text.at < text.end; text.at++) {
        if (!is_digit(*text.at))
            return -1;
        value = 10 * value + (*text.at - '0');
    }
    return value;
}

static int32_t accession_of(const xml_tag *tag) {
    span text = VALUE(tag, "accession");
    return text.end - text.at == 10 && !memcmp(text.at, "MS:", 3)
               ? whole((span){text.at + 3, text.end})
               : -1;
}

/* Whether it is digits with a point among them at most. */
static int is_decimal(span text) {
    int points = 0;
    for (const uint8_t *at = text.at; at < text.end; at++)
        if (!is_digit(*at) && (*at != '.' || at == text.at || points++))
            return 0;
    return !is_empty(text) && text.end - text.at < 40;
}

static int is_zero(span text) {
    while (text.at < text.end && (*text.at == '0' || *text.at == '.'))
        text.at++;
    return is_empty(text);
}

static span span_of(const char *text) {
    return (span){(const uint8_t *)text, (const uint8_t *)text + strlen(text)};
}

static int has_room(scanner *s, const mm_byte_buffer *buffer, size_t size) {
    s->is_full |= buffer->room - buffer->count < size;
    return !s->is_full;
}

/* Append a string, with its entities decoded, and then the byte `end`. */
static void write_text(scanner *s, mm_byte_buffer *out, span text, uint8_t end) {
    size_t size = (size_t)(text.end - text.at);
    if (!has_room(s, out, size + 1)) /* decoding never lengthens it */
        return;
    uint8_t *to = out->data + out->count;
    if (!memchr(text.at, '&', size)) {
        memcpy(to, text.at, size);
        to += size;
        text.at = text.end;
    }
    for (; text.at < text.end; text.at++)
        *to++ = *text.at == '&' ? entity_at(&text.at, text.end) : *text.at;
    *to++ = end;
    out->count = (size_t)(to - out->data);
}

static void write_field(scanner *s, span key, span value) {
    write_text(s, &s->out->text, key, 0);
    write_text(s, &s->out->text, value, 0);
}

static void write_number(scanner *s, span number, uint8_t end) {
    write_text(s, &s->out->values, is_empty(number) ? span_of("nan") : number, end);
}

static int is_parameter(const xml_tag *tag) {
    return IS(tag->name, "cvParam") || IS(tag->name, "userParam");
}

static int ends(scanner *s, span name) {
    return next_tag(&s->rest, &s->tag) && s->tag.is_end && is_same(s->tag.name, name);
}

static int note_of_precursor(spectrum *one, int32_t accession, span value) {
    int32_t charge = whole(value);
    switch (accession) {
    case SELECTED_MZ:
    case OLD_SELECTED_MZ:
    case TARGET_MZ: {
        span *mass = one->masses + (accession == SELECTED_MZ ? SELECTED
                                    : accession == TARGET_MZ ? TARGET
                                                             : OLD_SELECTED);
        int is_first = is_empty(*mass);
        *mass = value;
        return is_first && is_decimal(value);
    }
    case LOWER_OFFSET:
    case UPPER_OFFSET: {
        span *offset = one->offsets + (accession == UPPER_OFFSET);
        int is_first = is_empty(*offset);
        *offset = value;
        return is_first && is_decimal(value);
    }
    case LOWER_LIMIT:
    case UPPER_LIMIT:
    case NO_ISOLATION:
        return 0;
    case CHARGE:
        one->scan.charge = (int16_t)charge;
        return charge >= 0 && value.end - value.at < 4 && !one->has_charge++;
    case POSSIBLE_CHARGE:
        one->scan.possible_charges |= 1u << (charge & 31);
        return charge >= 0 && charge < 32 && value.end - value.at < 4;
    }
    return 1;
}

/* Activation by electrons is stored under the vocabulary's name, whatever the file calls it. */
static span stored_name(int32_t accession, span name) {
    switch (accession) {
    case TRANSFER:
        return span_of("electron transfer dissociation");
    case CAPTURE:
        return span_of("electron capture dissociation");
    case TRANSFER_AND_HCD:
        return span_of("electron-transfer/higher-energy collision dissociation");
    case TRANSFER_AND_CID:
        return span_of("electron-transfer/collision-induced dissociation");
    case ELECTRON_ACTIVATED:
        return span_of("electron activated dissociation");
    }
    return name;
}

/* `depth` is 0 for a parameter of the spectrum itself. */
static int take_parameter(scanner *s, spectrum *one, size_t depth, int is_of_precursor) {
    const xml_tag *tag = &s->tag;
    int32_t accession = accession_of(tag);
    span name = VALUE(tag, "name"), value = VALUE(tag, "value");
    if (is_empty(name) || (!depth && one->has_lists) || accession == DIODE_ARRAY ||
        (accession >= FIRST_LIGHT && accession <= LAST_LIGHT) ||
        (is_of_precursor && !note_of_precursor(one, accession, value)))
        return 0;
    if (accession == LEVEL && !depth) {
        if (value.end - value.at > 2 || whole(value) < 1)
            return 0;
        one->scan.ms_level = (uint8_t)whole(value);
    } else if (accession == START_TIME && is_empty(one->time)) {
        one->time_unit = VALUE(tag, "unitAccession");
        one->time_unit = is_empty(one->time_unit) ? VALUE(tag, "unitName") : one->time_unit;
        if (!is_decimal(one->time = value))
            return 0;
    } else if (accession == POSITIVE || (accession == NEGATIVE && !one->scan.polarity)) {
        one->scan.polarity = accession == POSITIVE ? 1 : -1;
    }
    one->is_profile |= accession == PROFILE && !depth;
    write_field(s, stored_name(accession, name), value);
    return tag->is_empty || ends(s, tag->name);
}

/* Take the element whose start tag is in hand, with all the parameters below it. */
static int take_list(scanner *s, spectrum *one, size_t depth, int is_of_precursor) {
    span name = s->tag.name;
    if (depth == DEEPEST || IS(name, "spectrum") || IS(name, "referenceableParamGroup") ||
        IS(name, "referenceableParamGroupRef") || IS(name, "chromatogram") || IS(name, "offset") ||
        IS(name, "sourceFile") || !is_empty(VALUE(&s->tag, "name")) ||
        !is_empty(VALUE(&s->tag, "accession")))
        return 0;
    if (is_of_precursor && depth == 1) {
        one->reference = VALUE(&s->tag, "spectrumRef");
        if (one->precursors++)
            return 0;
    }
    if (s->tag.is_empty)
        return 1;
    while (next_tag(&s->rest, &s->tag)) {
        if (s->tag.is_end)
            return is_same(s->tag.name, name);
        if (is_parameter(&s->tag)
                ? (is_of_precursor && !depth) || !take_parameter(s, one, depth + 1, is_of_precursor)
                : !take_list(s, one, depth + 1, is_of_precursor))
            return 0;
    }
    return 0;
}

/* A letter's six bits, or 64 for what is none. */
#define SIX(c)                                                                                     \
    ((c) >= 'A' && (c) <= 'Z'   ? (c) - 'A'                                                        \
     : (c) >= 'a' && (c) <= 'z' ? (c) - 'a' + 26                                                   \
     : (c) >= '0' && (c) <= '9' ? (c) - '0' + 52                                                   \
     : (c) == '+'               ? 62                                                               \
     : (c) == '/'               ? 63                                                               \
                                : 64)
#define SIX4(c) SIX(c), SIX(c + 1), SIX(c + 2), SIX(c + 3)
#define SIX16(c) SIX4(c), SIX4(c + 4), SIX4(c + 8), SIX4(c + 12)
#define SIX64(c) SIX16(c), SIX16(c + 16), SIX16(c + 32), SIX16(c + 48)
static const int16_t sixes[256] = {SIX64(0), SIX64(64), SIX64(128), SIX64(192)};

static int decode_base64(scanner *s, span text) {
    mm_byte_buffer *out = &s->out->bytes;
    size_t letters = (size_t)(text.end - text.at);
    /* Three bytes are stored as a word of four, so one more is needed. */
    if (letters % 4 || !has_room(s, out, letters / 4 * 3 + 1))
        return 0;
    size_t padding = 0;
    while (padding < 2 && text.end > text.at && text.end[-1] == '=')
        text.end--, padding++;
    uint32_t all = 0;
    uint8_t last[4] = {'A', 'A', 'A', 'A'}, *to = out->data + out->count;
    for (const uint8_t *at = text.at; at < text.end; at += 4, to += 3) {
        const uint8_t *four = text.end - at < 4 ? memcpy(last, at, (size_t)(text.end - at)) : at;
        uint32_t a = (uint32_t)sixes[four[0]], b = (uint32_t)sixes[four[1]],
                 c = (uint32_t)sixes[four[2]], d = (uint32_t)sixes[four[3]];
        uint32_t bytes = __builtin_bswap32(a << 26 | b << 20 | c << 14 | d << 8);
        memcpy(to, &bytes, 4);
        all |= a | b | c | d;
    }
    out->count = (size_t)(to - out->data) - padding;
    return all < 64;
}

/* Whether text that is not decoded is sure to be well-formed. */
static int is_plain(span text) {
    uint8_t odd = 0;
    for (const uint8_t *at = text.at; at < text.end; at++)
        odd |= ((int8_t)*at < '+') | (*at == ']');
    return !odd;
}

static int take_array(scanner *s, spectrum *one) {
    span stated = VALUE(&s->tag, "arrayLength"), name = s->tag.name;
    int is_taken = s->is_wanted[one->scan.ms_level], kind = -1, is_known = 1;
    mm_array array = {.start = (int64_t)s->out->bytes.count};
    if (!IS(name, "binaryDataArray") || s->tag.is_empty)
        return 0;
    for (;;) {
        if (!next_tag(&s->rest, &s->tag) || s->tag.is_end)
            return 0;
        if (!is_parameter(&s->tag))
            break;
        int32_t term = accession_of(&s->tag);
        if (term == MZ_ARRAY || term == INTENSITY_ARRAY) {
            is_known &= kind < 0;
            kind = term == INTENSITY_ARRAY;
        } else if (term == FLOAT32 || term == FLOAT64) {
            is_known &= !array.width;
            array.width = term == FLOAT32 ? 4 : 8;
        } else {
            is_known &= term == ZLIB || term == UNCOMPRESSED;
            array.is_zlib |= term == ZLIB;
        }
        if (!s->tag.is_empty && !ends(s, s->tag.name))
            return 0;
    }
    span text = {s->rest.at, s->rest.at};
    if (!IS(s->tag.name, "binary"))
        return 0;
    if (!s->tag.is_empty) {
        if (!(text.end = memchr(text.at, '<', (size_t)(s->rest.end - text.at))))
            return 0;
        s->rest.at = text.end;
        if (!ends(s, s->tag.name))
            return 0;
    }
    if (!is_taken || kind < 0)
        return is_plain(text) && ends(s, name);
    mm_array *own = s->out->arrays + 2 * s->out->scan_count + kind;
    if (!is_known || !array.width || own->width ||
        (!is_empty(stated) && whole(stated) != one->length) ||
        text.end - text.at > 10 * MOST_PEAKS || !decode_base64(s, text))
        return 0;
    array.size = (int64_t)s->out->bytes.count - array.start;
    *own = array;
    return ends(s, name);
}

static int take_arrays(scanner *s, spectrum *one) {
    span name = s->tag.name;
    if (one->array_lists++ || !is_empty(VALUE(&s->tag, "name")) ||
        !is_empty(VALUE(&s->tag, "accession")))
        return 0;
    if (s->tag.is_empty)
        return 1;
    while (next_tag(&s->rest, &s->tag)) {
        if (s->tag.is_end)
            return is_same(s->tag.name, name);
        if (!take_array(s, one))
            return 0;
    }
    return 0;
}

static int is_below_ten(span decimal) {
    return decimal.end - decimal.at < 2 || decimal.at[1] == '.';
}

/* The numbers of an isolation window that may be wide, for fields/isolation.py to judge. */
static void write_window(scanner *s, const spectrum *one) {
    if (is_below_ten(one->offsets[0]) && is_below_ten(one->offsets[1])) {
        write_text(s, &s->out->values, span_of(""), 0);
        return;
    }
    write_number(s, one->masses[TARGET], ' ');
    write_number(s, one->offsets[0], ' ');
    write_number(s, one->offsets[1], 0);
}

static int keep(scanner *s, spectrum *one) {
    mm_scanned *out = s->out;
    const mm_array *arrays = out->arrays + 2 * out->scan_count;
    if ((one->is_profile && !s->takes_profiles) || !arrays[0].width != !arrays[1].width ||
        (!arrays->width && one->length))
        return 0;
    if (!is_empty(one->reference))
        write_field(s, span_of("precursor spectrum"), one->reference);
    size_t mass = SELECTED;
    while (mass < MASSES && is_zero(one->masses[mass]))
        mass++;
    write_number(s, mass < MASSES ? one->masses[mass] : span_of(""), 0);
    write_number(s, one->time, 0);
    write_text(s, &out->values, one->time_unit, 0);
    write_window(s, one);
    one->scan.peaks = one->length;
    one->scan.text_end = (int64_t)out->text.count;
    out->scans[out->scan_count++] = one->scan;
    return 1;
}

static int take_spectrum(scanner *s) {
    mm_scanned *out = s->out;
    span length = VALUE(&s->tag, "defaultArrayLength"), nothing = {length.at, length.at};
    spectrum one = {.length = whole(length),
                    .masses = {nothing, nothing, nothing},
                    .offsets = {nothing, nothing},
                    .time_unit = nothing};
    size_t first_text = out->text.count;
    s->is_full |= out->scan_count >= out->scan_room;
    if (!IS(s->tag.name, "spectrum") || s->tag.is_end || s->tag.is_empty || one.length < 0 ||
        one.length > MOST_PEAKS || (*length.at == '0' && length.end - length.at > 1) || s->is_full)
        return 0;
    memset(out->arrays + 2 * out->scan_count, 0, 2 * sizeof *out->arrays);
    write_field(s, span_of("title"), VALUE(&s->tag, "id"));
    for (int is_good = 1;; one.has_lists |= !is_parameter(&s->tag)) {
        if (!is_good || !next_tag(&s->rest, &s->tag))
            return 0;
        if (s->tag.is_end)
            break;
        int is_of_precursor = IS(s->tag.name, "precursorList");
        is_good = is_parameter(&s->tag) ? take_parameter(s, &one, 0, 0)
                  : IS(s->tag.name, "binaryDataArrayList")
                      ? take_arrays(s, &one)
                      : (one.precursor_lists += is_of_precursor) < 2 &&
                            take_list(s, &one, 0, is_of_precursor);
    }
    if (!IS(s->tag.name, "spectrum") || !one.scan.ms_level)
        return 0;
    if (s->is_wanted[one.scan.ms_level])
        return keep(s, &one);
    out->passed[one.scan.ms_level]++;
    out->text.count = first_text;
    return 1;
}

mm_status mm_scan_mzml(const uint8_t *text, size_t length, const uint8_t *is_wanted,
                       int takes_profiles, mm_scanned *out) {
    scanner s = {.rest = {text, text + length},
                 .is_wanted = is_wanted,
                 .takes_profiles = takes_profiles,
                 .out = out};
    while (past_spaces(s.rest.at, s.rest.end) < s.rest.end)
        if (!next_tag(&s.rest, &s.tag) || !take_spectrum(&s) || s.is_full)
            return s.is_full ? MM_FULL : MM_UNUSUAL;
    for (size_t first = 0; first < length;
         first += 240) { /* a byte counts them, so it vectorises */
        uint8_t lines = 0;
        for (size_t i = first, stop = length - first < 240 ? length : first + 240; i < stop; i++)
            lines += text[i] == '\n';
        out->lines += lines;
    }
    return MM_OK;
}

/* Whether an array lies within `length` bytes, and has one float for each peak. */
static int holds_peaks(const mm_array *array, int64_t peaks, size_t length) {
    return peaks >= 0 && peaks <= MOST_PEAKS &&
           (array->width == 4 || array->width == 8 || !peaks) &&
           array->size == peaks * array->width && (uint64_t)array->start <= length &&
           (uint64_t)array->size <= length - (uint64_t)array->start;
}

mm_status mm_unpack_arrays(const mm_run_scan *scans, const mm_array *arrays, size_t count,
                           const uint8_t *bytes, size_t length, float *mz, float *intensity,
                           size_t peak_room) {
    size_t room_left[2] = {peak_room, peak_room};
    for (size_t k = 0; k < 2 * count; k++) {
        float **out = k % 2 ? &intensity : &mz, *to = *out;
        int64_t peaks = scans[k / 2].peaks;
        const double most = k % 2 ? 3.4e38 : MM_MAX_MZ;
        int is_good = 1;
        if (!holds_peaks(arrays + k, peaks, length))
            return MM_UNUSUAL;
        if ((size_t)peaks > room_left[k % 2])
            return MM_FULL;
        room_left[k % 2] -= (size_t)peaks;
        const uint8_t *from = bytes + arrays[k].start;
        for (int64_t i = 0; i < peaks; i++) {
            double value;
            if (arrays[k].width == 8) {
                memcpy(&value, from + 8 * i, 8);
            } else {
                memcpy(to + i, from + 4 * i, 4);
                value = to[i];
            }
            is_good &= (value >= 0) & (value <= most);
            to[i] = (float)value;
        }
        if (!is_good)
            return MM_UNUSUAL;
        *out += peaks;
    }
    return MM_OK;
}
