/* Floats as short decimals that read back exactly. printf would follow the locale. */
#include "write.h"

#include <float.h>
#include <math.h>

/* digits / 10^decimals, with at least one digit on each side of the point. */
static uint8_t *write_fixed(uint8_t *out, uint64_t digits, int decimals) {
    uint8_t reversed[MM_DECIMAL_BYTES];
    int length = 0;
    while (digits || length <= decimals) {
        reversed[length++] = (uint8_t)('0' + digits % 10);
        digits /= 10;
    }
    while (length--) {
        *out++ = reversed[length];
        if (length == decimals)
            *out++ = '.';
    }
    if (!decimals)
        *out++ = '0';
    return out;
}

static uint8_t *write_float(uint8_t *out, float value) {
    if (!(value > 0 && value <= FLT_MAX))
        return write_fixed(out, 0, 0);
    if (value >= 1e-4f && value < 1e15f) {
        double scale = 1;
        for (int decimals = 0;; decimals++, scale *= 10) {
            int64_t digits = (int64_t)(value * scale + 0.5);
            if ((float)((double)digits / scale) == value || digits >= 1000000000)
                return write_fixed(out, (uint64_t)digits, decimals);
        }
    }
    int exponent = (int)floor(log10(value)); /* nine digits tell any two floats apart */
    out = write_fixed(out, (uint64_t)(value * pow(10, 8 - exponent) + 0.5), 8);
    *out++ = 'e';
    *out++ = exponent < 0 ? '-' : '+';
    exponent = exponent < 0 ? -exponent : exponent;
    *out++ = (uint8_t)('0' + exponent / 10);
    *out++ = (uint8_t)('0' + exponent % 10);
    return out;
}

mm_status mm_format_peaks(const int64_t *offsets, size_t spectra, const float *first,
                          const float *second, uint8_t between, uint8_t after, uint8_t *out,
                          int64_t *ends) {
    uint8_t *at = out;
    for (size_t s = 0; s < spectra; s++) {
        for (int64_t i = offsets[s]; i < offsets[s + 1]; i++) {
            at = write_float(at, first[i]);
            if (second) {
                *at++ = between;
                at = write_float(at, second[i]);
            }
            *at++ = after;
        }
        ends[s] = at - out;
    }
    return MM_OK;
}
