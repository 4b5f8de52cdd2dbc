/* A frame against the background, pixel by pixel, for one window.

   A stretch of one band is first widened to floats, whatever its type and layout; all arithmetic
   then runs along the stretch, so it vectorizes for any number of bands. */
#include <float.h>
#include <math.h>

#include "kernels.h"

#define STRETCH 128
#define DARK 0.125f

typedef struct {
    float gain[STRETCH], seen[STRETCH], remembered[STRETCH], expected[STRETCH];
} Stretch;

INLINE void *sample_at(const Image *image, Index y, Index x, Index band, Index size)
{
    Index index = y * image->row_step + x * image->column_step + band * image->band_step;
    return (char *)image->data + index * size;
}

#define WIDEN(Sample)                                                                             \
    {                                                                                             \
        const Sample *samples = sample_at(image, y, x, band, sizeof(Sample));                     \
        if (step == 1)                                                                            \
            for (Index i = 0; i < count; i++)                                                     \
                out[i] = samples[i];                                                              \
        else                                                                                      \
            for (Index i = 0; i < count; i++)                                                     \
                out[i] = samples[i * step];                                                       \
        return;                                                                                   \
    }

INLINE void widen(const Image *image, Index y, Index x, Index band, Index count, float *restrict out)
{
    Index step = image->column_step;
    switch (image->type) {
    case U8: WIDEN(uint8_t)
    case U16: WIDEN(uint16_t)
    case I16: WIDEN(int16_t)
    case F32: WIDEN(float)
    default: WIDEN(double)
    }
}

INLINE void by_label(const Pair *pair, Index y, Index x, Index count, const float *table,
                     float *restrict out)
{
    const uint16_t *labels = sample_at(&pair->labels, y, x, 0, sizeof(uint16_t));
    for (Index i = 0; i < count; i++)
        out[i] = table[labels[i]];
}

INLINE float background_steps(const Pair *pair) { return pair->frame.type == U8 ? 256 : 1; }

INLINE void load_band(const Pair *pair, Index y, Index x, Index band, Index count, Stretch *s)
{
    Tone tone = pair->tones[band];
    float step = 1 / background_steps(pair), unit = 1 / tone.weight;
    widen(&pair->frame, y, x, band, count, s->seen);
    widen(&pair->background, y, x, band, count, s->remembered);
    for (Index i = 0; i < count; i++) {
        float seen = s->seen[i], remembered = s->remembered[i] * step;
        float scaled = remembered * tone.weight, inside = MIN(MAX(scaled, tone.low), tone.high);
        float curve = ((tone.c3 * inside + tone.c2) * inside + tone.c1) * inside + tone.c0;
        float expected = (curve + tone.slope * (scaled - inside)) * s->gain[i] * unit;
        float bound = expected > seen ? seen : remembered;
        s->seen[i] = seen = fabsf(seen) <= FLT_MAX ? seen : expected;
        s->remembered[i] = remembered;
        s->expected[i] = bound >= tone.clipped ? seen : expected;
    }
}

HOT void compare(const Pair *pair, float *planes)
{
    Index height = pair->frame.height, width = pair->frame.width, bands = pair->frame.bands;
    float share = 1.0 / bands;
    Stretch s;
    for (Index y = 0; y < height; y++)
        for (Index x = 0; x < width; x += STRETCH) {
            Index count = MIN(STRETCH, width - x);
            float level[STRETCH] = {0}, norm[STRETCH] = {0};
            float along[STRETCH] = {0}, energy[STRETCH] = {0};
            by_label(pair, y, x, count, pair->gains, s.gain);
            for (Index band = 0; band < bands; band++) {
                float weight = pair->tones[band].weight;
                load_band(pair, y, x, band, count, &s);
                for (Index i = 0; i < count; i++) {
                    float change = (s.seen[i] - s.expected[i]) * weight;
                    float spectrum = fabsf(s.expected[i] * weight) + DARK;
                    level[i] += spectrum;
                    norm[i] += spectrum * spectrum;
                    along[i] += spectrum * change;
                    energy[i] += change * change;
                }
            }
            float *restrict levels = planes + y * width + x;
            float *restrict brightness = levels + height * width;
            float *restrict shape = brightness + height * width;
            for (Index i = 0; i < count; i++) {
                levels[i] = level[i] * share - DARK;
                brightness[i] = along[i] / norm[i] * (level[i] * share);
                shape[i] = MAX(energy[i] - along[i] * along[i] / norm[i], 0) * share;
            }
        }
}

#define NARROW(Sample, least)                                                                     \
    {                                                                                             \
        Sample *samples = sample_at(image, y, x, band, sizeof(Sample));                           \
        for (Index i = 0; i < count; i++)                                                         \
            samples[i] = (int32_t)(MIN(MAX(values[i] - least, 0), 65535) + 0.5f) + least;         \
        return;                                                                                   \
    }

INLINE void narrow(const float *restrict values, const Image *image, Index y, Index x, Index band,
                   Index count)
{
    switch (image->type) {
    case U16: NARROW(uint16_t, 0)
    case I16: NARROW(int16_t, INT16_MIN)
    default: memcpy(sample_at(image, y, x, band, sizeof(float)), values, count * sizeof(float));
    }
}

HOT void blend(const Pair *pair, const float *rates, const uint8_t *frozen)
{
    Index height = pair->frame.height, width = pair->frame.width, bands = pair->frame.bands;
    float steps = background_steps(pair), rate[STRETCH], is_frozen[STRETCH], blended[STRETCH];
    Stretch s;
    for (Index y = 0; y < height; y++)
        for (Index x = 0; x < width; x += STRETCH) {
            Index count = MIN(STRETCH, width - x);
            by_label(pair, y, x, count, pair->gains, s.gain);
            by_label(pair, y, x, count, rates, rate);
            for (Index i = 0; i < count; i++)
                is_frozen[i] = frozen[y * width + x + i];
            for (Index band = 0; band < bands; band++) {
                load_band(pair, y, x, band, count, &s);
                for (Index i = 0; i < count; i++) {
                    float seen = s.seen[i], expected = s.expected[i];
                    float target = is_frozen[i] != 0 ? expected : seen;
                    blended[i] = (s.remembered[i] + rate[i] * (target - s.remembered[i])) * steps;
                }
                narrow(blended, &pair->background, y, x, band, count);
            }
        }
}
