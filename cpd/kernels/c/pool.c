/* Sums of a frame over its superpixels: the one read of the frame.

   Runs of equal label go down the columns. Each row is added, as one flat vector, to a row of
   running totals, and where a run ends its total moves to its superpixel. So the inner loop is the
   same for any number of bands and for either layout, and has no branch. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

/* The plan cuts runs at 32,768 rows, which keeps integer totals within 32 bits. */
#define DEFINE_POOL(name, Sample, Total)                                                          \
    INLINE void name##_add(Total *restrict totals, const Sample *restrict row, Index count)       \
    {                                                                                             \
        for (Index i = 0; i < count; i++)                                                         \
            totals[i] += row[i];                                                                  \
    }                                                                                             \
                                                                                                  \
    INLINE void name##_add_span(const Image *frame, const Sample *row, Total *totals, Index count) \
    {                                                                                             \
        Index bands = frame->bands;                                                               \
        if (frame->column_step == 1)                                                              \
            for (Index band = 0; band < bands; band++)                                            \
                name##_add(totals + band * frame->width, row + band * frame->band_step, count);   \
        else if (frame->band_step == 1 && frame->column_step == bands)                            \
            name##_add(totals, row, count * bands);                                               \
        else                                                                                      \
            for (Index x = 0; x < count; x++)                                                     \
                for (Index band = 0; band < bands; band++)                                        \
                    totals[x * bands + band] +=                                                   \
                        row[x * frame->column_step + band * frame->band_step];                    \
    }                                                                                             \
                                                                                                  \
    INLINE void name##_end_runs(const RunEnds *ends, Index y, Total *restrict totals,             \
                                Index column_step, Index band_step, Index bands,                  \
                                double *restrict sums)                                            \
    {                                                                                             \
        for (Index run = ends->starts[y]; run < ends->starts[y + 1]; run++) {                     \
            Total *total = totals + ends->columns[run] * column_step;                             \
            double *sum = sums + ends->labels[run] * bands;                                       \
            for (Index band = 0; band < bands; band++) {                                          \
                sum[band] += total[band * band_step];                                             \
                total[band * band_step] = 0;                                                      \
            }                                                                                     \
        }                                                                                         \
    }                                                                                             \
                                                                                                  \
    HOT static int name(const Image *frame, const RunEnds *ends, const uint8_t *valid,            \
                        Index down, Index right, double *sums)                                    \
    {                                                                                             \
        Index width = frame->width, bands = frame->bands;                                         \
        int planar = frame->column_step == 1;                                                     \
        Total *totals = calloc(width * bands, sizeof(Total));                                     \
        if (!totals)                                                                              \
            return -1;                                                                            \
        for (Index y = 0; y < frame->height; y++) {                                               \
            Index source = y + down, x = MAX(0, right), stop, last = MIN(width, width + right);   \
            if (source >= 0 && source < frame->height) {                                          \
                const Sample *row = (const Sample *)frame->data + source * frame->row_step;       \
                for (; next_span(valid, source * width, &x, &stop, last); x = stop)               \
                    name##_add_span(frame, row + x * frame->column_step,                          \
                                    totals + (x - right) * (planar ? 1 : bands), stop - x);       \
            }                                                                                     \
            if (planar)                                                                           \
                name##_end_runs(ends, y, totals, 1, width, bands, sums);                          \
            else                                                                                  \
                name##_end_runs(ends, y, totals, bands, 1, bands, sums);                          \
        }                                                                                         \
        free(totals);                                                                             \
        return 0;                                                                                 \
    }

/* Moves `x` and `stop` to the next stretch of valid pixels before `last`, if there is one. */
static int next_span(const uint8_t *valid, Index row, Index *x, Index *stop, Index last)
{
    *stop = last;
    if (valid) {
        *x = find(valid + row, *x, last, 1);
        *stop = find(valid + row, *x, last, 0);
    }
    return *x < last;
}

DEFINE_POOL(pool_u8, uint8_t, int32_t)
DEFINE_POOL(pool_u16, uint16_t, int32_t)
DEFINE_POOL(pool_i16, int16_t, int32_t)
DEFINE_POOL(pool_f32, float, double)
DEFINE_POOL(pool_f64, double, double)

int pool(const Image *frame, const RunEnds *ends, const uint8_t *valid, Index down, Index right,
         double *sums)
{
    switch (frame->type) {
    case U8: return pool_u8(frame, ends, valid, down, right, sums);
    case U16: return pool_u16(frame, ends, valid, down, right, sums);
    case I16: return pool_i16(frame, ends, valid, down, right, sums);
    case F32: return pool_f32(frame, ends, valid, down, right, sums);
    default: return pool_f64(frame, ends, valid, down, right, sums);
    }
}
