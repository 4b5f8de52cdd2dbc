/* From the planes of `compare` to four yes-or-no facts about each pixel. */
#include "stretch.h"

#define AMBIENT 0.3f /* these are explained in twins/pixels.py */
#define DIMMEST 0.5f
#define EDGE 0.09f
#define FRINGE 0.03f
#define DEEPEST -0.7f
#define BLACK 0.05f

INLINE float square(float value) { return value * value; }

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
            for (Index part = 0; part < 2; part++, blocks += variance->row_step)
                for (Index i = 0; i < count + skew; i += BLOCK)
                    for (Index j = 0; j < BLOCK; j++)
                        spread[part][i + j] = blocks[(left + x + i) / BLOCK];
            uint8_t inside[STRETCH];
            for (Index i = 0; i < count; i++)
                inside[i] = chosen[label[i]];

            /* The window's border has no neighbours on one side, and so no slope. */
            float edge[STRETCH], ridge[STRETCH];
            Index step = y > 0 && y < height - 1 ? width : 0;
            for (Index i = 0; i < count; i++) {
                float above = fabsf(level[i - step]) + BLACK,
                      below = fabsf(level[i + step]) + BLACK;
                edge[i] = square(below - above);
                ridge[i] = square(brightness[i + step] / below - brightness[i - step] / above);
            }
            for (Index i = x == 0; i < count - (x + count == width); i++) {
                float before = fabsf(level[i - 1]) + BLACK, after = fabsf(level[i + 1]) + BLACK;
                edge[i] += square(after - before);
                ridge[i] += square(brightness[i + 1] / after - brightness[i - 1] / before);
            }

            uint8_t facts[4][STRETCH];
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
                int changed = (excess > 1) & inside[i];
                facts[0][i] = changed;
                facts[1][i] = excess > 4;
                facts[2][i] = changed & !shaded;
                facts[3][i] = ridge[i] > limits.ridge;
            }
            for (Index fact = 0; fact < 4; fact++)
                memcpy(evidence + fact * size + first, facts[fact], count);
        }
}
