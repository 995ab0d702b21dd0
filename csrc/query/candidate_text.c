/* Candidates as JSON, TSV or CSV.
 *
 * No branch depends on the length of a number or on a candidate's count of peaks, since neither can
 * be predicted. Text is stored eight bytes at a time, and what follows overwrites the excess.
 */
#include "query.h"

#include <string.h>

/* The four digits of each number below 10,000, a byte each, with the first in the lowest byte. */
#define ONES(n)                                                                                    \
    (n), (n + 0x1000000), (n + 0x2000000), (n + 0x3000000), (n + 0x4000000), (n + 0x5000000),      \
        (n + 0x6000000), (n + 0x7000000), (n + 0x8000000), (n + 0x9000000)
#define TENS(n)                                                                                    \
    ONES(n), ONES(n + 0x10000), ONES(n + 0x20000), ONES(n + 0x30000), ONES(n + 0x40000),           \
        ONES(n + 0x50000), ONES(n + 0x60000), ONES(n + 0x70000), ONES(n + 0x80000),                \
        ONES(n + 0x90000)
#define HUNDREDS(n)                                                                                \
    TENS(n), TENS(n + 0x100), TENS(n + 0x200), TENS(n + 0x300), TENS(n + 0x400), TENS(n + 0x500),  \
        TENS(n + 0x600), TENS(n + 0x700), TENS(n + 0x800), TENS(n + 0x900)
static const uint32_t FOUR_DIGITS[10000] = {HUNDREDS(0), HUNDREDS(1), HUNDREDS(2), HUNDREDS(3),
                                            HUNDREDS(4), HUNDREDS(5), HUNDREDS(6), HUNDREDS(7),
                                            HUNDREDS(8), HUNDREDS(9)};

enum { NINE_DIGITS = 100000000 };
static const uint64_t ZEROS = 0x3030303030303030; /* "00000000" */

static inline uint64_t eight_digits(uint32_t number) {
    return FOUR_DIGITS[number / 10000] | (uint64_t)FOUR_DIGITS[number % 10000] << 32;
}

static inline uint8_t *write_word(uint8_t *at, uint64_t text, int length) {
    memcpy(at, &text, sizeof text);
    return at + length;
}

/* A number of at most eight digits. */
static inline uint8_t *write_short(uint8_t *at, uint32_t number) {
    uint64_t digits = eight_digits(number);
    int leading_zeros = __builtin_ctzll(digits | 1ull << 56) / 8;
    return write_word(at, (digits | ZEROS) >> 8 * leading_zeros, 8 - leading_zeros);
}

static uint8_t *write_long(uint8_t *at, uint64_t number) {
    if (number < NINE_DIGITS)
        return write_short(at, (uint32_t)number);
    at = write_long(at, number / NINE_DIGITS);
    return write_word(at, eight_digits((uint32_t)(number % NINE_DIGITS)) | ZEROS, 8);
}

static inline uint8_t *write_number(uint8_t *at, uint64_t number) {
    return number < NINE_DIGITS ? write_short(at, (uint32_t)number) : write_long(at, number);
}

static inline uint8_t *write_sid(uint8_t *at, const mm_reconstructed *found, size_t candidate) {
    return write_number(at, found->sid_size == 4 ? ((const uint32_t *)found->sids)[candidate]
                                                 : ((const uint64_t *)found->sids)[candidate]);
}

static inline uint8_t *write_peak(uint8_t *at, const mm_reconstructed *found, size_t peak,
                                  uint8_t between) {
    at = write_number(at, found->mz_size == 2 ? ((const uint16_t *)found->mz)[peak]
                                              : ((const uint32_t *)found->mz)[peak]);
    *at++ = between;
    return write_short(at, found->intensity[peak]);
}

static inline uint8_t *write_text(uint8_t *at, const char *text) {
    memcpy(at, text, strlen(text));
    return at + strlen(text);
}

/* Each peak is written as a candidate of its own. Unless it is the first of its candidate, it then
 * goes back over that opening and over the closing before it. */
size_t mm_candidates_as_json(const mm_reconstructed *given, uint8_t *out) {
    const mm_reconstructed found = *given; /* which no store of a byte can change */
    uint8_t *at = out;
    size_t continues = 0;
    for (size_t candidate = 0, peak = 0; candidate < found.count && peak < found.peaks; peak++) {
        uint8_t *opened = write_text(write_sid(write_text(at, ",{\""), &found, candidate), "\":");
        at = opened - continues * (size_t)(opened - at + 2);
        *at++ = (uint8_t)"[,"[continues];
        at = write_text(write_peak(write_text(at, "["), &found, peak, ','), "]]}");
        continues = peak + 1 < found.offsets[candidate + 1];
        candidate += !continues;
    }
    return (size_t)(at - out);
}

size_t mm_candidates_as_rows(const mm_reconstructed *given, uint64_t query, uint8_t delimiter,
                             uint8_t *out) {
    const mm_reconstructed found = *given;
    uint8_t first_cell[32] = {0}, *at = out;
    size_t length = (size_t)(write_long(first_cell, query) - first_cell);
    first_cell[length++] = delimiter;
    for (size_t candidate = 0, peak = 0; candidate < found.count && peak < found.peaks; peak++) {
        memcpy(at, first_cell, sizeof first_cell);
        at = write_sid(at + length, &found, candidate);
        *at++ = delimiter;
        at = write_text(write_peak(at, &found, peak, delimiter), "\n");
        candidate += peak + 1 >= found.offsets[candidate + 1];
    }
    return (size_t)(at - out);
}
