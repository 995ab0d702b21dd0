/* Numbers and cells as text. Python chooses the layout, and escapes what needs it. */
#ifndef MM_WRITE_H
#define MM_WRITE_H

#include "common/common.h"

/* ---- decimal.c ---- */

enum { MM_DECIMAL_BYTES = 20 };

/* Write each peak as its two values, or as one if second is NULL, in the fewest digits that read
 * back the same. out needs MM_DECIMAL_BYTES for each value. ends[i] is where spectrum i ends. */
mm_status mm_format_peaks(const int64_t *offsets, size_t spectra, const float *first,
                          const float *second, uint8_t between, uint8_t after, uint8_t *out,
                          int64_t *ends);

/* ---- rows.c ---- */

typedef enum { MM_WHOLE, MM_DECIMAL, MM_TEXT } mm_cell;

enum { MM_NUMBER_BYTES = 32 };

/* A cell is unknown if it equals `unknown`, is not finite, or has a negative length. */
typedef struct {
    mm_cell kind;
    const void *values;     /* int64_t, double, or the address of each text as a uint64_t */
    const int64_t *lengths; /* of texts */
    int64_t unknown;
    const char *before; /* what stands between the cell before and this one */
    char quote;         /* goes around each text, unless it is 0 */
} mm_column;

/* Returns the bytes written. A number takes at most MM_NUMBER_BYTES, and is spelt as Python does.
 */
size_t mm_write_rows(const mm_column *columns, size_t count, size_t rows, const char *unknown,
                     const char *row_end, uint8_t *out);

/* List the texts with a byte that cannot be written as it is, and return how many there are.
 * special[byte] is 1 if that holds anywhere, and 2 if it holds only at the start. */
size_t mm_find_special(const uint64_t *addresses, const int64_t *lengths, size_t rows,
                       const uint8_t *special, int64_t *out);

#endif
