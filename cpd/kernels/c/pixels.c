/* A frame against the background, pixel by pixel, for one window. */
#include "unzip.h"

#define OVERSHOOT 0.3f /* explained in twins/pixels.py */

typedef struct {
    float gain[STRETCH], seen[STRETCH], remembered[STRETCH];
    Tile tile;
} Stretch;

typedef struct {
    float seen, remembered, lit, expected;
} Levels;

INLINE void load_gains(const Pair *pair, Index y, Index x, Index count, Stretch *s)
{
    const uint16_t *labels = labels_at(&pair->labels, y, x);
    if (pair->gains)
        for (Index i = 0; i < count; i++)
            s->gain[i] = pair->gains[labels[i]];
    else
        for (Index i = 0; i < whole_vectors(count); i++)
            s->gain[i] = 1;
}

/* A window's rows lie far apart, so the processor can't guess where the next one begins. */
INLINE void fetch_ahead(const Image *image, Index y, Index x, Index band, Index samples)
{
    Index size = sample_size(image);
    const char *first = sample_at(image, MIN(y, image->height - 1), x, band, size);
    for (Index offset = 0; offset < samples * size; offset += 64)
        __builtin_prefetch(first + offset);
}

INLINE void load_band(const Pair *pair, Index y, Index x, Index band, Index count, Stretch *s)
{
    const Image *frame = &pair->frame;
    if (can_unzip(frame)) {
        if (band % UNZIPPED == 0)
            unzip(frame, y, x, band, count, s->tile);
        Image row = {s->tile[band % UNZIPPED], frame->type == I16 ? I16 : U16, .column_step = 1};
        widen(&row, 0, 0, 0, count, s->seen);
        fetch_ahead(frame, y + 1, x + count * band / frame->bands, 0, count);
    } else {
        widen(frame, y, x, band, count, s->seen);
        fetch_ahead(frame, y + 1, x, band, count);
    }
    fetch_ahead(&pair->background, y + 1, x, band, count);
    widen(&pair->background, y, x, band, count, s->remembered);
}

/* Where the light is as it was, most terms are 0, and a copy of the loop leaves them out. */
static int is_steady(const Pair *pair)
{
    for (const Curve *curve = pair->curves; curve < pair->curves + pair->frame.bands; curve++)
        if (curve->low != 0 || curve->high != 0 || curve->c0 != 0 || curve->slope != 1)
            return 0;
    return !pair->gains;
}

INLINE Levels levels(const Stretch *s, Index i, const Curve *curve, Unit unit, float step,
                     int steady)
{
    float seen = (s->seen[i] - unit.origin) * unit.weight;
    float remembered = (s->remembered[i] * step - unit.origin) * unit.weight;
    float full = MAX(curve->clipped * (1 / NEAR_FULL), remembered);
    float expected = steady ? remembered : MIN(apply_curve(curve, remembered) * s->gain[i], full);
    float bound = expected > seen ? seen : remembered;
    seen = fabsf(seen) <= 1e12f ? seen : expected;
    return (Levels){seen, remembered, expected, bound >= curve->clipped ? seen : expected};
}

#define ADD(total, term) total[i] = band ? total[i] + (term) : (term)

INLINE void compare_in(const Pair *pair, float *planes, int steady)
{
    Index height = pair->frame.height, width = pair->frame.width, bands = pair->frame.bands;
    float share = 1.0 / bands;
    float step = 1 / background_steps(pair);
    Stretch s = {0};
    for (Index y = 0; y < height; y++)
        for (Index x = 0; x < width; x += STRETCH) {
            Index count = MIN(STRETCH, width - x);
            /* Products over the bands, of the spectrum s, the change c and the light's part l. */
            float sum[STRETCH], ss[STRETCH], sc[STRETCH], cc[STRETCH];
            float sl[STRETCH], cl[STRETCH], ll[STRETCH];
            load_gains(pair, y, x, count, &s);
            for (Index band = 0; band < bands; band++) {
                Curve curve = pair->curves[band];
                Unit unit = pair->units[band];
                load_band(pair, y, x, band, count, &s);
                for (Index i = 0; i < whole_vectors(count); i++) {
                    Levels at = levels(&s, i, &curve, unit, step, steady);
                    float change = at.seen - at.expected, light = at.expected - at.remembered;
                    float spectrum = fabsf(at.expected) + DARK;
                    ADD(sum, spectrum);
                    spectrum = MIN(at.seen, at.lit) >= curve.clipped ? 0 : spectrum;
                    ADD(ss, spectrum * spectrum);
                    ADD(sc, spectrum * change);
                    ADD(cc, change * change);
                    if (steady)
                        continue;
                    ADD(sl, spectrum * light);
                    ADD(cl, change * light);
                    ADD(ll, light * light);
                }
            }
            float *restrict level = planes + y * width + x;
            float *restrict brightness = level + height * width;
            float *restrict shape = brightness + height * width;
            for (Index i = 0; i < count; i++) {
                float along = sc[i], energy = cc[i];
                if (!steady && pair->gains) {
                    float more = MIN(MAX(cl[i] / (ll[i] + 1e-12f), -1), OVERSHOOT);
                    along -= more * sl[i];
                    energy -= more * (2 * cl[i] - more * ll[i]);
                }
                float part = along / (ss[i] + 1e-12f);
                level[i] = sum[i] * share - DARK;
                brightness[i] = part * MIN(sum[i] * share, sqrtf(ss[i] * share));
                shape[i] = MAX(energy - along * part, 0) * share;
            }
        }
}

HOT void compare(const Pair *pair, float *planes)
{
    if (is_steady(pair))
        compare_in(pair, planes, 1);
    else
        compare_in(pair, planes, 0);
}

#define NARROW(Sample, least)                                                                      \
    {                                                                                              \
        Sample *samples = sample_at(image, y, x, band, sizeof(Sample));                            \
        for (Index i = 0; i < count; i++)                                                          \
            samples[i] = (int32_t)(MIN(MAX(values[i] - least, 0), 65535) + 0.5f) + least;          \
        return;                                                                                    \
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

HOT void blend(const Pair *pair, const uint8_t *frozen, float rate)
{
    Index height = pair->frame.height, width = pair->frame.width, bands = pair->frame.bands;
    float is_frozen[STRETCH] = {0}, blended[STRETCH];
    float step = 1 / background_steps(pair);
    Stretch s = {0};
    for (Index y = 0; y < height; y++)
        for (Index x = 0; x < width; x += STRETCH) {
            Index count = MIN(STRETCH, width - x);
            load_gains(pair, y, x, count, &s);
            for (Index i = 0; i < count; i++)
                is_frozen[i] = frozen[y * width + x + i];
            for (Index band = 0; band < bands; band++) {
                Curve curve = pair->curves[band];
                Unit unit = pair->units[band];
                float counts = 1 / (step * unit.weight);
                load_band(pair, y, x, band, count, &s);
                for (Index i = 0; i < whole_vectors(count); i++) {
                    Levels at = levels(&s, i, &curve, unit, step, 0);
                    float target = is_frozen[i] != 0 ? at.expected : at.seen;
                    float move = rate * (target - at.remembered);
                    float unveiled = at.seen * (rate + (1 - rate) * at.remembered / at.lit);
                    int veiled =
                        (at.remembered >= curve.clipped) & (at.seen > at.lit) & (at.lit > 0);
                    move = veiled & (is_frozen[i] == 0) ? MIN(unveiled - at.remembered, 0) : move;
                    blended[i] = s.remembered[i] + move * counts;
                }
                narrow(blended, &pair->background, y, x, band, count);
            }
        }
}
