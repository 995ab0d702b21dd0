/* The three MS-Numpress encodings (Teleman et al., 2014).
 *
 * Two of them pack 32-bit integers into half-bytes. The first says how many leading half-bytes are
 * left out: 0 to 8 for zeros, 9 to 15 for one to seven of all ones. The rest follow, lowest first.
 */
#include "parse.h"

#include <math.h>
#include <string.h>

typedef struct {
    const uint8_t *data;
    size_t at, end; /* in half-bytes */
} halves;

static uint32_t next_half(halves *h) {
    size_t at = h->at++;
    return h->data[at / 2] >> (at % 2 ? 0 : 4) & 15;
}

/* A lone zero half-byte at the end only fills the last byte. */
static int has_more(const halves *h) {
    return h->end - h->at > 1 || (h->end - h->at == 1 && h->data[h->at / 2] & 15);
}

static int next_integer(halves *h, uint32_t *value) {
    uint32_t head = next_half(h), written = 8 - (head > 8 ? head - 8 : head);
    if (h->end - h->at < written)
        return 0;
    *value = head > 8 ? ~0u << 4 * written : 0;
    for (uint32_t i = 0; i < written; i++)
        *value |= next_half(h) << 4 * i;
    return 1;
}

static double read_scale(const uint8_t *data) {
    uint64_t bits = 0;
    for (int i = 0; i < 8; i++)
        bits = bits << 8 | data[i];
    double scale;
    memcpy(&scale, &bits, sizeof scale);
    return scale;
}

/* Two scaled values in full, then each one's distance from the line through the two before it. */
static mm_status decode_linear(const uint8_t *data, size_t length, double *out, size_t *count) {
    size_t room = *count, n = 0;
    if (length < 16 && length != 8 && length != 12)
        return MM_DAMAGED;
    double scale = read_scale(data);
    uint64_t before = 0, last = 0; /* unsigned, so that hostile data may wrap */
    halves h = {data, length < 16 ? 2 * length : 32, 2 * length};
    for (; n < 2 ? 12 + 4 * n <= length : has_more(&h); n++) {
        uint32_t word;
        if (n < 2)
            memcpy(&word, data + 8 + 4 * n, sizeof word);
        else if (!next_integer(&h, &word))
            return MM_DAMAGED;
        uint64_t value = n < 2 ? word : 2 * last - before + (uint64_t)(int64_t)(int32_t)word;
        if (n == room)
            return MM_FULL;
        out[n] = (double)(int64_t)value / scale;
        before = last;
        last = value;
    }
    *count = n;
    return MM_OK;
}

static mm_status decode_integer(const uint8_t *data, size_t length, double *out, size_t *count) {
    size_t n = 0;
    for (halves h = {data, 0, 2 * length}; has_more(&h); n++) {
        uint32_t value;
        if (!next_integer(&h, &value))
            return MM_DAMAGED;
        if (n == *count)
            return MM_FULL;
        out[n] = value;
    }
    *count = n;
    return MM_OK;
}

/* log(value + 1), scaled, in 16 bits. */
static mm_status decode_logged(const uint8_t *data, size_t length, double *out, size_t *count) {
    if (length < 8 || length % 2)
        return MM_DAMAGED;
    if ((length - 8) / 2 > *count)
        return MM_FULL;
    double scale = read_scale(data);
    *count = (length - 8) / 2;
    for (size_t i = 0; i < *count; i++)
        out[i] = expm1((data[8 + 2 * i] | data[9 + 2 * i] << 8) / scale);
    return MM_OK;
}

mm_status mm_decode_numpress(mm_numpress method, const uint8_t *data, size_t length, double *out,
                             size_t *count) {
    if (method == MM_NUMPRESS_LINEAR)
        return decode_linear(data, length, out, count);
    return (method == MM_NUMPRESS_INTEGER ? decode_integer : decode_logged)(data, length, out,
                                                                            count);
}
