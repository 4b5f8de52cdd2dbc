/* Fits a tone curve to each band. tones.py explains it. */
#include <stdlib.h>

#include "kernels.h"

#define ROUNDS 3
#define STIFFNESS 1e-4
#define LEAST_SPREAD 0.004
#define DARKEST 0.05

/* What sorting would put at `count / 2`. It reorders the values. */
static double middle(double *values, Index count)
{
    Index low = 0, high = count, wanted = count / 2;
    while (high - low > 1) {
        double pivot = values[wanted];
        Index less = low, equal;
        for (Index i = low; i < high; i++) {
            double value = values[i];
            values[i] = values[less];
            values[less] = value;
            less += value < pivot;
        }
        if (wanted < less) {
            high = less;
            continue;
        }
        for (Index i = equal = less; i < high; i++) {
            double value = values[i];
            values[i] = values[equal];
            values[equal] = value;
            equal += !(value > pivot);
        }
        if (wanted < equal)
            return pivot;
        low = equal;
    }
    return values[wanted];
}

typedef struct {
    double *x, *excess, *usable; /* for each sample */
    double gain, cubic[4];
    Index unclipped;
} Band;

static void fit_cubic(Band *band, const double *weights, Index count)
{
    double moments[7] = {0}, normal[4][5] = {{0}};
    for (Index i = 0; i < count; i++) {
        double term = weights[i] * band->usable[i];
#pragma GCC unroll 7
        for (Index power = 0; power < 7; power++, term *= band->x[i]) {
            moments[power] += term;
            if (power < 4)
                normal[power][4] += term * band->excess[i];
        }
    }
    for (Index row = 0; row < 4; row++)
        for (Index column = 0; column < 4; column++)
            normal[row][column] = moments[row + column] + (row == column) * STIFFNESS * count;
    for (Index pivot = 0; pivot < 4; pivot++)
        for (Index row = 0; row < 4; row++) {
            double factor = row == pivot ? 0 : normal[row][pivot] / normal[pivot][pivot];
            for (Index column = pivot; column < 5; column++)
                normal[row][column] -= factor * normal[pivot][column];
        }
    for (Index row = 0; row < 4; row++)
        band->cubic[row] = normal[row][4] / normal[row][row];
}

INLINE void weigh_samples(const Band *all, Index bands, Index count, double *restrict weights,
                          double *restrict scratch)
{
    memset(weights, 0, count * sizeof(double));
    for (const Band *band = all; band < all + bands; band++)
        for (Index i = 0; i < count; i++) {
            double x = band->x[i];
            const double *c = band->cubic;
            double residual = band->excess[i] - (((c[3] * x + c[2]) * x + c[1]) * x + c[0]);
            weights[i] += residual * residual * band->usable[i] * (1.0 / bands);
        }
    double spread = middle(memcpy(scratch, weights, count * sizeof(double)), count);
    double scale = 1 / (25 * (spread + LEAST_SPREAD * LEAST_SPREAD));
    for (Index i = 0; i < count; i++) {
        double weight = MAX(1 - weights[i] * scale, 0);
        weights[i] = weight * weight;
    }
}

/* `curves` come with their `clipped` set. */
HOT int fit_tones(const float *remembered, const float *seen, Index bands, Index superpixels,
                  const int64_t *chosen, Index count, Curve *curves)
{
    double *memory = malloc((3 * bands + 2) * count * sizeof(double) + bands * sizeof(Band));
    if (!memory)
        return -1;
    double *weights = memory + 3 * bands * count, *scratch = weights + count;
    Band *all = (Band *)(scratch + count);
    for (Index b = 0; b < bands; b++) {
        double *own = memory + 3 * b * count;
        Band *band = all + b;
        *band = (Band){own, own + count, own + 2 * count, 1, {0}, 0};
        Index ratios = 0;
        for (Index i = 0; i < count; i++) {
            double x = band->x[i] = remembered[b * superpixels + chosen[i]];
            double y = band->excess[i] = seen[b * superpixels + chosen[i]];
            int usable = MAX(x, y) < curves[b].clipped;
            band->unclipped += y < curves[b].clipped;
            band->usable[i] = usable;
            scratch[ratios] = y / MAX(x, DARKEST);
            ratios += usable && x > DARKEST;
        }
        band->gain = ratios >= 4 ? middle(scratch, ratios) : 1;
        for (Index i = 0; i < count; i++)
            band->excess[i] -= band->gain * band->x[i];
    }
    for (Index round = 0; round < ROUNDS; round++) {
        weigh_samples(all, bands, count, weights, scratch);
        for (Index b = 0; b < bands; b++)
            fit_cubic(all + b, weights, count);
    }
    for (Index b = 0; b < bands; b++) {
        const Band *band = all + b;
        double low = 1, high = 1;
        for (Index i = 0; i < count; i++) {
            double x = weights[i] * band->usable[i] > 0 ? band->x[i] : 1;
            low = MIN(low, x);
            high = MAX(high, x);
        }
        const double *c = band->cubic, linear = c[1] + band->gain;
        double chord = linear + c[2] * (low + high) + c[3] * (low * low + low * high + high * high);
        curves[b] = (Curve){low, high, c[0], linear, c[2], c[3], chord, curves[b].clipped};
        if (8 * band->unclipped < count)
            curves[b] = (Curve){.c0 = 2 * curves[b].clipped, .clipped = curves[b].clipped};
    }
    free(memory);
    return 0;
}
