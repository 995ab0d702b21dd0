/* A libFuzzer target: every C parser on the same bytes, with output arrays of exact sizes. */
#include "parse/parse.h"
#include "write/write.h"

#include <assert.h>
#include <stdlib.h>

static void check_records(const mm_parsed *out) {
    int64_t *offsets = calloc(out->record_count + 1, sizeof *offsets), peaks = 0;
    for (size_t i = 0; i < out->record_count; i++) {
        assert(out->records[i].peak_end >= peaks && out->records[i].text_end >= offsets[i]);
        assert(out->records[i].line <= out->lines);
        peaks = out->records[i].peak_end;
        offsets[i + 1] = out->records[i].text_end;
    }
    assert((size_t)peaks == out->peak_count &&
           (size_t)offsets[out->record_count] == out->text_count);
    for (size_t i = 0; i < out->peak_count; i++)
        assert(out->mz[i] >= 0 && out->mz[i] <= MM_MAX_MZ && out->intensity[i] * 0 == 0);

    size_t room = out->text_count + out->record_count;
    uint8_t *columns = malloc(2 * room), *text = malloc(2 * MM_DECIMAL_BYTES * out->peak_count);
    int64_t lengths[2], whole[2] = {0, peaks};
    const uint8_t keys[] = "name\0pepmass";
    mm_field_columns(out->text, offsets, out->record_count, keys, 2, columns, room, lengths);
    const char rules[] = "name\0/\0comments\0smiles=";
    int64_t key_starts[MM_MOST_KEYS], key_lengths[MM_MOST_KEYS];
    mm_distinct_keys(out->text, out->text_count, key_starts, key_lengths);
    for (size_t i = 0; i < out->record_count; i++) {
        int64_t found;
        mm_find_fields(out->text, offsets + i, offsets + i + 1, 1, rules, 2, &found, lengths);
        assert(*lengths < 0 || (found >= offsets[i] && found + *lengths <= offsets[i + 1]));
    }
    mm_sort_peaks(whole, 1, out->mz, out->intensity);
    mm_format_peaks(whole, 1, out->mz, out->intensity, ' ', '\n', text, lengths);
    free(columns);
    free(text);
    free(offsets);
}

static void parse(const uint8_t *data, size_t size, size_t room) {
    mm_parsed out = {.records = malloc(room * sizeof *out.records),
                     .mz = malloc(room * sizeof *out.mz),
                     .intensity = malloc(room * sizeof *out.intensity),
                     .text = malloc(4 * room),
                     .record_room = room,
                     .peak_room = room,
                     .text_room = 4 * room};
    const uint8_t defaults[] = "CHARGE\0two";
    if (mm_parse_mgf(data, size, defaults, sizeof defaults, &out) == MM_OK)
        check_records(&out);
    if (mm_parse_msp(data, size, size % 2, &out) == MM_OK)
        check_records(&out);
    if (mm_parse_peaks(data, size, &out) == MM_OK)
        check_records(&out);
    free(out.records);
    free(out.mz);
    free(out.intensity);
    free(out.text);

    double *values = malloc(room * sizeof *values);
    for (mm_numpress method = MM_NUMPRESS_LINEAR; method <= MM_NUMPRESS_LOGGED; method++) {
        size_t count = room;
        mm_decode_numpress(method, data, size, values, &count);
        assert(count <= room);
    }
    free(values);
}

static mm_byte_buffer buffer_of(size_t room) {
    return (mm_byte_buffer){.data = malloc(room), .room = room};
}

static void unpack(const mm_scanned *out, size_t room) {
    float *mz = malloc(room * sizeof *mz), *intensity = malloc(room * sizeof *intensity);
    mm_unpack_arrays(out->scans, out->arrays, out->scan_count, out->bytes.data, out->bytes.count,
                     mz, intensity, room);
    free(mz);
    free(intensity);
}

static void scan(const uint8_t *data, size_t size, size_t text_room, size_t byte_room,
                 size_t value_room) {
    const uint8_t is_wanted[100] = {[2] = 1, [3] = 1};
    mm_scanned out = {.scans = malloc(3 * sizeof *out.scans),
                      .arrays = malloc(6 * sizeof *out.arrays),
                      .text = buffer_of(text_room),
                      .bytes = buffer_of(byte_room),
                      .values = buffer_of(value_room),
                      .scan_room = 3};
    if (mm_scan_mzml(data, size, is_wanted, 1, &out) == MM_OK) {
        unpack(&out, 1);
        unpack(&out, size + 1);
    }
    assert(out.text.count <= text_room && out.bytes.count <= byte_room &&
           out.values.count <= value_room);
    free(out.scans);
    free(out.arrays);
    free(out.text.data);
    free(out.bytes.data);
    free(out.values.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    size_t ample = 2 * size + 8, tight = 1 + size % 32;
    scan(data, size, ample, ample, ample);
    scan(data, size, tight, ample, ample);
    scan(data, size, ample, tight, ample);
    scan(data, size, ample, ample, tight);
    parse(data, size, 3);
    parse(data, size, 2 * size + 1);
    return 0;
}
