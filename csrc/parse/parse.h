/* Reading the text and the arrays of files of spectra. */
#ifndef MM_PARSE_H
#define MM_PARSE_H

#include "common/common.h"

/* ---- text.c ----
 * Text is UTF-8 with '\n' line ends. A spectrum's fields are written as "key\0value\0" pairs. */

typedef enum {
    MM_SOUND = 0,
    MM_BAD_PEAK,
    MM_NOT_FINITE,
    MM_NEGATIVE_MZ,
    MM_NEGATIVE_INTENSITY,
    MM_HUGE_MZ,
    MM_TOO_FEW_PEAKS,
    MM_TOO_MANY_PEAKS,
    MM_NO_BEGIN,
    MM_NO_END,
    MM_CUT_SHORT
} mm_fault;

typedef struct {
    int64_t peak_end;
    int64_t text_end;
    uint32_t fault;
    uint32_t line; /* from 0: of the fault, or of the record's start if it is sound */
} mm_record;

typedef struct {
    mm_record *records;
    float *mz;
    float *intensity;
    uint8_t *text;
    size_t record_room, peak_room, text_room;
    size_t record_count, peak_count, text_count;
    uint32_t lines;
    uint32_t stray_lines; /* lines that belong to no record */
    uint32_t first_stray_line;
} mm_parsed;

/* The first fault among some peaks. */
mm_fault mm_check_peaks(const double *mz, const double *intensity, size_t count);

/* defaults are fields that a block takes unless it has its own. */
mm_status mm_parse_mgf(const uint8_t *text, size_t length, const uint8_t *defaults,
                       size_t defaults_length, mm_parsed *out);

/* at_end says that the file ends with this text, so that a short last record was cut off. */
mm_status mm_parse_msp(const uint8_t *text, size_t length, int at_end, mm_parsed *out);

/* Lines of one peak each, as a single record. */
mm_status mm_parse_peaks(const uint8_t *text, size_t length, mm_parsed *out);

/* ---- mzml.c ---- */

typedef struct {
    int64_t peaks, text_end;
    uint32_t possible_charges; /* bit z for the charge z */
    int16_t charge;
    int8_t polarity;
    uint8_t ms_level;
} mm_run_scan;

/* Where an array's bytes lie once base64 is undone. */
typedef struct {
    int64_t start, size;
    int32_t width, is_zlib;
} mm_array;

/* `count` of the `room` bytes at `data` are in use. */
typedef struct {
    uint8_t *data;
    size_t room, count;
} mm_byte_buffer;

/* The caller sets the pointers and the rooms. All else starts as zeros. */
typedef struct {
    mm_run_scan *scans;
    mm_array *arrays;     /* two for each of scan_room scans: m/z, then intensity */
    mm_byte_buffer text;  /* the scans' fields */
    mm_byte_buffer bytes; /* the arrays */
    /* Four strings for each scan: precursor m/z, time, its unit, and the target and two offsets of
     * the isolation window. The last is empty if both offsets are below 10. */
    mm_byte_buffer values;
    size_t scan_room, scan_count;
    uint64_t lines;
    uint32_t passed[100]; /* scans that were not wanted, by MS level */
} mm_scanned;

/* text is whole <spectrum> elements. is_wanted has an entry for each MS level below 100.
 * Returns MM_FULL if any output is too small. */
mm_status mm_scan_mzml(const uint8_t *text, size_t length, const uint8_t *is_wanted,
                       int takes_profiles, mm_scanned *out);

/* The peaks of scans whose arrays have all been inflated into `length` bytes. mz and intensity each
 * have room for peak_room. */
mm_status mm_unpack_arrays(const mm_run_scan *scans, const mm_array *arrays, size_t count,
                           const uint8_t *bytes, size_t length, float *mz, float *intensity,
                           size_t peak_room);

/* ---- numpress.c ---- */

typedef enum { MM_NUMPRESS_LINEAR, MM_NUMPRESS_INTEGER, MM_NUMPRESS_LOGGED } mm_numpress;

/* Decode an MS-Numpress array. */
mm_status mm_decode_numpress(mm_numpress method, const uint8_t *data, size_t length, double *out,
                             size_t *count);

/* ---- fields.c ---- */

/* Pull columns out of the fields of many spectra. keys holds key_count keys, each ended by '\0', in
 * lower case and without spaces, '_' or '-'. Column k gets room bytes from out + k * room, and
 * holds for each spectrum the first value of that key and a '\0'. lengths[k] becomes the bytes
 * used, or 0 if no spectrum has a value. room must be the length of text plus spectra. */
mm_status mm_field_columns(const uint8_t *text, const int64_t *offsets, size_t spectra,
                           const uint8_t *keys, size_t key_count, uint8_t *out, size_t room,
                           int64_t *lengths);

/* Find a value in the fields of each of some spectra, which lie from text + starts[i] up to
 * text + stops[i]. rules holds rule_count pairs of strings, each ended by '\0': a key, spelt as
 * above, and a marker. With no marker the key's value is taken. With one, the value must hold the
 * marker at the start of a word, as "SMILES=" stands in a comment, and what follows it is taken.
 * spectra/common_fields.py lists the special markers. The first rule that finds anything wins. The
 * value is at text + found[i], and lengths[i] is -1 if there is none. */
mm_status mm_find_fields(const uint8_t *text, const int64_t *starts, const int64_t *stops,
                         size_t spectra, const char *rules, size_t rule_count, int64_t *found,
                         int64_t *lengths);

/* Where each key first stands with a value, for the first MM_MOST_KEYS. Returns their number. */
enum { MM_MOST_KEYS = 1024 };
size_t mm_distinct_keys(const uint8_t *text, size_t length, int64_t *found, int64_t *lengths);

#endif
