/* From the planes of `compare` to four yes-or-no facts about each pixel. */
#include "stretch.h"

#define AMBIENT 0.3f /* these are explained in twins/pixels.py */
#define DIMMEST 0.5f
#define EDGE 0.09f
#define FRINGE 0.03f
#define DEEPEST -0.7f
#define BLACK 0.05f

INLINE float square(float value) { return value * value; }

INLINE float lifted(float level) { return fabsf(level) + BLACK; }

/* Here and below, the window's border has no neighbours on one side, and so no slope. */
INLINE void find_ridges(const float *planes, Index height, Index width, float limit,
                        uint8_t *restrict ridged)
{
    for (Index y = 0; y < height; y++)
        for (Index x = 0; x < width; x += STRETCH) {
            Index count = MIN(STRETCH, width - x), step = y > 0 && y < height - 1 ? width : 0;
            const float *level = planes + y * width + x, *change = level + height * width;
            float ridge[STRETCH];
            for (Index i = 0; i < count; i++)
                ridge[i] = square(change[i + step] / lifted(level[i + step]) -
                                  change[i - step] / lifted(level[i - step]));
            for (Index i = x == 0; i < count - (x + count == width); i++)
                ridge[i] += square(change[i + 1] / lifted(level[i + 1]) -
                                   change[i - 1] / lifted(level[i - 1]));
            for (Index i = 0; i < count; i++)
                ridged[y * width + x + i] = ridge[i] > limit;
        }
}

HOT void weigh(const float *planes, Index height, Index width, const Image *labels,
               const uint8_t *chosen, const Image *variance, Index top, Index left,
               const Limits *given, uint8_t *evidence)
{
    Index size = height * width;
    Limits limits = *given;
    for (Index y = 0; y < height; y++)
        for (Index x = 0; x < width; x += STRETCH) {
            Index count = MIN(STRETCH, width - x), first = y * width + x;
            const float *level = planes + first, *brightness = level + size,
                        *shape = level + 2 * size;
            const uint16_t *label = labels_at(labels, top + y, left + x);
            const float *blocks = sample_at(variance, 0, (top + y) / BLOCK, 0, sizeof(float));
            Index skew = (left + x) % BLOCK;
            float spread[2][STRETCH + 2 * BLOCK];
            blocks += (left + x) / BLOCK;
            for (Index part = 0; part < 2; part++, blocks += variance->row_step)
                for (Index i = 0; i < (count + skew + BLOCK - 1) / BLOCK; i++)
                    for (Index j = 0; j < BLOCK; j++)
                        spread[part][i * BLOCK + j] = blocks[i];
            int32_t facts[STRETCH]; /* as wide as a float, which keeps the loop below short */
            for (Index i = 0; i < count; i++)
                facts[i] = chosen[label[i]];

            float edge[STRETCH];
            Index step = y > 0 && y < height - 1 ? width : 0;
            for (Index i = 0; i < count; i++)
                edge[i] = square(lifted(level[i + step]) - lifted(level[i - step]));
            for (Index i = x == 0; i < count - (x + count == width); i++)
                edge[i] += square(lifted(level[i + 1]) - lifted(level[i - 1]));

            for (Index i = 0; i < count; i++) {
                float local = square((level[i] + AMBIENT) * (1 / (1 + AMBIENT)));
                float noise =
                    limits.brightness_noise * MAX(spread[0][i + skew], limits.brightness_least);
                float bright = limits.brightness_floor * local + noise + EDGE * edge[i];
                noise = limits.shape_noise * MAX(spread[1][i + skew], limits.shape_least);
                float tinted = limits.shape_floor * MAX(local, DIMMEST) + noise + FRINGE * edge[i];
                float excess = square(brightness[i]) / bright + shape[i] / tinted;
                int shaded = (brightness[i] < 0) & (brightness[i] > DEEPEST * (level[i] + BLACK)) &
                             (shape[i] < limits.tint * local);
                int changed = (excess > 1) & facts[i];
                facts[i] = changed | (excess > 4) << 1 | (changed & !shaded) << 2;
            }
            for (Index i = 0; i < count; i++)
                evidence[first + i] = facts[i];
        }
    for (Index i = 0; i < size; i++) {
        uint8_t bits = evidence[i];
        evidence[i] = bits & 1;
        evidence[size + i] = bits >> 1 & 1;
        evidence[2 * size + i] = bits >> 2;
    }
    if (memcmp(evidence, evidence + 2 * size, size) == 0)
        memset(evidence + 3 * size, 0, size);
    else
        find_ridges(planes, height, width, limits.ridge, evidence + 3 * size);
}
