/* Columns as rows of text. */
#include "write.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint8_t *write_text(uint8_t *out, const char *text) {
    while (*text)
        *out++ = (uint8_t)*text++;
    return out;
}

/* digits / 10^decimals, with a point only if there are decimals. */
static uint8_t *write_digits(uint8_t *out, uint64_t digits, int decimals) {
    int length = 1;
    for (uint64_t rest = digits; rest >= 10; rest /= 10)
        length++;
    length = length > decimals ? length : decimals + 1;
    uint8_t *end = out + length + !!decimals, *at = end;
    for (int i = 0; i < length; i++, digits /= 10) {
        if (i && i == decimals)
            *--at = '.';
        *--at = (uint8_t)('0' + digits % 10);
    }
    return end;
}

/* The fewest digits that read back as the value, and the power of ten of the first. Only digits are
 * taken from printf, so the locale does not matter. */
static uint64_t shortest_digits(double value, int *count, int *exponent) {
    char text[MM_NUMBER_BYTES];
    for (*count = 15;; ++*count) {
        snprintf(text, sizeof text, "%.*e", *count - 1, value);
        if (*count == 17 || strtod(text, NULL) == value)
            break;
    }
    uint64_t digits = 0;
    const char *at = text;
    for (; *at != 'e'; at++)
        digits = *at >= '0' && *at <= '9' ? digits * 10 + (uint64_t)(*at - '0') : digits;
    *exponent = atoi(at + 1);
    for (; *count > 1 && digits % 10 == 0; digits /= 10)
        --*count;
    return digits;
}

static uint8_t *write_decimal(uint8_t *out, double value) {
    if (signbit(value))
        *out++ = '-';
    value = fabs(value);
    if (value < 1e6 && (value >= 1e-4 || !value)) { /* most values are short decimals */
        uint64_t digits = (uint64_t)(value * 1e9 + 0.5);
        int decimals = 9;
        if ((double)digits / 1e9 == value) {
            for (; decimals > 1 && digits % 10 == 0; digits /= 10)
                decimals--;
            return write_digits(out, digits, decimals);
        }
    }
    int count, exponent;
    uint64_t digits = shortest_digits(value, &count, &exponent);
    if (exponent < -4 || exponent >= 16) {
        out = write_text(write_digits(out, digits, count - 1), exponent < 0 ? "e-" : "e+");
        return write_digits(write_text(out, abs(exponent) < 10 ? "0" : ""), (uint64_t)abs(exponent),
                            0);
    }
    for (; count < exponent + 2; count++)
        digits *= 10;
    return write_digits(out, digits, count - 1 - exponent);
}

/* Returns NULL for an unknown cell. */
static uint8_t *write_cell(uint8_t *out, const mm_column *column, size_t row) {
    if (column->kind == MM_DECIMAL) {
        double value = ((const double *)column->values)[row];
        return isfinite(value) ? write_decimal(out, value) : NULL;
    }
    int64_t value = ((const int64_t *)column->values)[row];
    if (column->kind == MM_WHOLE) {
        if (value == column->unknown)
            return NULL;
        if (value < 0)
            *out++ = '-';
        return write_digits(out, value < 0 ? -(uint64_t)value : (uint64_t)value, 0);
    }
    if (column->lengths[row] < 0)
        return NULL;
    if (column->quote)
        *out++ = (uint8_t)column->quote;
    memcpy(out, (const void *)(uintptr_t)value, (size_t)column->lengths[row]);
    out += column->lengths[row];
    if (column->quote)
        *out++ = (uint8_t)column->quote;
    return out;
}

size_t mm_write_rows(const mm_column *columns, size_t count, size_t rows, const char *unknown,
                     const char *row_end, uint8_t *out) {
    uint8_t *at = out;
    for (size_t row = 0; row < rows; row++) {
        for (const mm_column *column = columns; column < columns + count; column++) {
            at = write_text(at, column->before);
            uint8_t *end = write_cell(at, column, row);
            at = end ? end : write_text(at, unknown);
        }
        at = write_text(at, row_end);
    }
    return (size_t)(at - out);
}

size_t mm_find_special(const uint64_t *addresses, const int64_t *lengths, size_t rows,
                       const uint8_t *special, int64_t *out) {
    size_t found = 0;
    for (size_t row = 0; row < rows; row++) {
        const uint8_t *text = (const uint8_t *)(uintptr_t)addresses[row];
        uint8_t kinds = 0;
        for (int64_t i = 0; i < lengths[row]; i++)
            kinds |= special[text[i]];
        if (kinds & 1 || (kinds && special[*text]))
            out[found++] = (int64_t)row;
    }
    return found;
}
