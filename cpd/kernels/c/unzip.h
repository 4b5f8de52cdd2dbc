/* Turns pixels whose 8- or 16-bit bands lie side by side into one row for each band. */
#ifndef CPD_UNZIP_H
#define CPD_UNZIP_H

#include "stretch.h"

#define UNZIPPED 8 /* bands at a time */

typedef uint8_t Bytes __attribute__((vector_size(16)));
typedef uint64_t Halves __attribute__((vector_size(16)));
typedef uint16_t Words __attribute__((vector_size(16), aligned(2)));
typedef uint16_t Tile[UNZIPPED][STRETCH];

#ifdef __clang__
#define PICK(Vector, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PICK(Vector, a, b, ...) __builtin_shuffle(a, b, (Vector){__VA_ARGS__})
#endif

INLINE int can_unzip(const Image *image)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && image->type <= I16 &&
           image->band_step == 1 && image->column_step > 1;
}

INLINE Words eight_bytes(const uint8_t *bytes)
{
    uint64_t eight;
    memcpy(&eight, bytes, sizeof eight);
    Bytes low = (Bytes)(Halves){eight, 0}, zero = {0};
    return (Words)PICK(Bytes, low, zero, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

/* Three of these in a row transpose 8 × 8 words. */
INLINE void riffle(const Words *restrict in, Words *restrict out)
{
    for (int i = 0; i < 4; i++) {
        out[2 * i] = PICK(Words, in[i], in[i + 4], 0, 8, 1, 9, 2, 10, 3, 11);
        out[2 * i + 1] = PICK(Words, in[i], in[i + 4], 4, 12, 5, 13, 6, 14, 7, 15);
    }
}

INLINE void unzip(const Image *image, Index y, Index x, Index band, Index count, Tile tile)
{
    Index step = image->column_step, i = 0;
    const uint8_t *bytes = sample_at(image, y, x, band, sample_size(image));
    const uint16_t *words = (const uint16_t *)bytes;
    /* A vector may reach into the next pixel, but not past the row's last sample. */
    Index room = (image->width - 1 - x) * step + image->bands - band;
    for (; i + 8 <= count && (i + 7) * step + UNZIPPED <= room; i += 8) {
        Words one[8], other[8];
        if (image->type == U8)
            for (int j = 0; j < 8; j++)
                one[j] = eight_bytes(bytes + (i + j) * step);
        else
            for (int j = 0; j < 8; j++)
                one[j] = *(const Words *)(words + (i + j) * step);
        riffle(one, other);
        riffle(other, one);
        riffle(one, other);
        for (int j = 0; j < 8; j++)
            *(Words *)(tile[j] + i) = other[j];
    }
    for (; i < count; i++)
        for (Index j = 0; j < MIN(UNZIPPED, image->bands - band); j++)
            tile[j][i] = image->type == U8 ? bytes[i * step + j] : words[i * step + j];
}

#endif
