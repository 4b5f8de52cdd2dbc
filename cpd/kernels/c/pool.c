/* Sums of a frame over its superpixels: the one read of the frame.

   Runs of equal label go down the columns. Rows are added, as flat vectors and several at a time,
   to a row of running totals, and where runs end their totals move to their superpixel. So the
   inner loop is the same for any number of bands and for either layout, and has no branch. */
#include <stdlib.h>

#include "kernels.h"

#define MOST_ROWS 4
#define LANES 8 /* bands whose totals are moved together */
#define SKEW 16 /* keeps the totals of separate planes out of one set of the cache */

typedef double Sums __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

/* How many rows from `y` on can be added at once: none but the last may end a run. */
static Index rows_at_once(const RunEnds *ends, Index y, Index stop)
{
    Index rows = 1;
    while (rows < MOST_ROWS && y + rows < stop && ends->starts[y + rows] == ends->starts[y])
        rows++;
    return rows;
}

/* Moves `x` and `stop` to the next stretch of valid pixels before `last`, if there is one. */
static int next_stretch(const uint8_t *valid, Index row, Index *x, Index *stop, Index last)
{
    *stop = last;
    if (valid) {
        *x = find(valid + row, *x, last, 1);
        *stop = find(valid + row, *x, last, 0);
    }
    return *x < last;
}

#define NAME pool_u8
#define Sample uint8_t
#define Total int32_t
#include "pool_typed.h"

#define NAME pool_u16
#define Sample uint16_t
#define Total int32_t
#include "pool_typed.h"

#define NAME pool_i16
#define Sample int16_t
#define Total int32_t
#include "pool_typed.h"

#define NAME pool_f32
#define Sample float
#define Total double
#include "pool_typed.h"

#define NAME pool_f64
#define Sample double
#define Total double
#include "pool_typed.h"

int pool(const Image *frame, const RunEnds *ends, const uint8_t *valid, Index down, Index right,
         double *sums)
{
    static __typeof__(pool_u8) *const typed[] = {pool_u8, pool_u16, pool_i16, pool_f32, pool_f64};
    Index bands = frame->bands, pitch = (bands + LANES - 1) / LANES * LANES;
    double *padded = calloc(ends->superpixels * pitch, sizeof(double));
    void *totals = calloc((frame->width + SKEW) * pitch,
                          frame->type <= I16 ? sizeof(int32_t) : sizeof(double));
    int status = padded && totals ? 0 : -1;
    if (status == 0) {
        typed[frame->type](frame, ends, valid, down, right, totals, padded, pitch);
        for (Index k = 0; k < ends->superpixels; k += LANES)
            for (Index band = 0; band < bands; band++)
                for (Index i = k; i < MIN(k + LANES, ends->superpixels); i++)
                    sums[band * ends->superpixels + i] = padded[i * pitch + band];
    }
    free(padded);
    free(totals);
    return status;
}
