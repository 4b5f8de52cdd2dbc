/* What a sample of one blob's pixels shows: its change, its texture and its outline. */
#include "stretch.h"

#define SAMPLES 48 /* these are explained in twins/traits.py */
#define CLEARER 4.0f
#define ABRUPT 0.5f

typedef struct {
    const Pair *pair;
    const Image *present; /* its data is null where all pixels are */
} Source;

/* Products over the bands of the steps between two pixels, as seen and as expected. */
typedef struct {
    float seen, expected, both;
} Steps;

static int usable(const Source *source, Index y, Index x)
{
    const Image *frame = &source->pair->frame;
    return y >= 0 && x >= 0 && y < frame->height && x < frame->width &&
           (!source->present->data || *(uint8_t *)sample_at(source->present, y, x, 0, 1));
}

INLINE float seen_at(const Pair *pair, Index y, Index x, Index band)
{
    return (sample(&pair->frame, y, x, band) - pair->units[band].origin) * pair->units[band].weight;
}

INLINE float expected_at(const Pair *pair, Index y, Index x, Index band)
{
    const Curve *curve = pair->curves + band;
    float remembered = sample(&pair->background, y, x, band) * (1 / background_steps(pair));
    float lit =
        apply_curve(curve, (remembered - pair->units[band].origin) * pair->units[band].weight);
    float gain = pair->gains ? pair->gains[*labels_at(&pair->labels, y, x)] : 1;
    return MIN(lit * gain, curve->clipped / NEAR_FULL);
}

/* From one pixel before (y, x) to two after it. Returns whether both can be seen. */
static int step_across(const Source *source, Index y, Index x, Index down, Steps *steps)
{
    const Pair *pair = source->pair;
    Index y0 = y - down, x0 = x - !down, y1 = y + 2 * down, x1 = x + 2 * !down;
    *steps = (Steps){0};
    if (!usable(source, y0, x0) || !usable(source, y1, x1))
        return 0;
    for (Index band = 0; band < pair->frame.bands; band++) {
        float seen = seen_at(pair, y1, x1, band) - seen_at(pair, y0, x0, band);
        float expected = expected_at(pair, y1, x1, band) - expected_at(pair, y0, x0, band);
        steps->seen += seen * seen;
        steps->expected += expected * expected;
        steps->both += seen * expected;
    }
    return 1;
}

/* Takes every so-manyth of `total` things, about SAMPLES of them. */
typedef struct {
    Index stride, skip;
} Sieve;

static Sieve sieve_for(Index total) { return (Sieve){1 + total / SAMPLES, total / SAMPLES / 2}; }

/* Sums over the sampled pixels. */
typedef struct {
    Index pixels, pairs;
    Steps steps;
    float depth, along;
} Inside;

static void add_pixel(const Source *source, Index y, Index x, Inside *inside, Traits *traits)
{
    const Pair *pair = source->pair;
    float along = 0, norm = 0;
    for (Index band = 0; band < pair->frame.bands; band++) {
        float expected = expected_at(pair, y, x, band), spectrum = fabsf(expected) + DARK;
        float change = seen_at(pair, y, x, band) - expected;
        traits->change[band] += change;
        inside->depth += change * change;
        along += change * spectrum;
        norm += spectrum * spectrum;
    }
    inside->along += along * along / norm;
    inside->pixels++;
    for (Index down = 0; down < 2; down++) {
        Steps steps, sum = inside->steps;
        inside->pairs += step_across(source, y, x, down, &steps);
        inside->steps =
            (Steps){sum.seen + steps.seen, sum.expected + steps.expected, sum.both + steps.both};
    }
}

static Inside inspect_inside(const Source *source, const Patch *patch, const float *margins,
                             Traits *traits)
{
    int32_t area = 0;
    for (Index i = 0; i < patch->height * patch->width; i++)
        area += patch->mask[i];
    Sieve sieve = sieve_for(area);
    Inside inside = {0};
    for (Index row = 0; row < patch->height; row++) {
        const uint8_t *mask = patch->mask + row * patch->width;
        for (Index start, stop = 0; (start = find(mask, stop, patch->width, 1)) < patch->width;) {
            stop = find(mask, start, patch->width, 0);
            Index column = start + sieve.skip, y = patch->top + row;
            for (; column < stop; column += sieve.stride) {
                Index x = patch->left + column;
                traits->margin =
                    MAX(traits->margin, margins[*labels_at(&source->pair->labels, y, x)]);
                add_pixel(source, y, x, &inside, traits);
            }
            sieve.skip = column - stop;
        }
    }
    return inside;
}

INLINE int holds(const Patch *patch, Index row, Index column)
{
    return row >= 0 && column >= 0 && row < patch->height && column < patch->width &&
           patch->mask[row * patch->width + column];
}

/* Along some of the patch's rows, then some of its columns, wherever they cross the outline. */
static void inspect_outline(const Source *source, const Patch *patch, float depth, float usual_step,
                            float faintest, Traits *traits)
{
    Index crossings = 0, born = 0, died = 0, sharp = 0;
    for (Index down = 0; down < 2; down++) {
        Index lines = down ? patch->width : patch->height,
              length = down ? patch->height : patch->width;
        Sieve sieve = sieve_for(patch->height + patch->width);
        for (Index line = sieve.skip; line < lines; line += sieve.stride)
            for (Index at = -1, inside = 0; at < length; at++) {
                if (inside == (down ? holds(patch, at + 1, line) : holds(patch, line, at + 1)))
                    continue;
                inside = !inside;
                Steps steps;
                Index y = patch->top + (down ? at : line), x = patch->left + (down ? line : at);
                if (!step_across(source, y, x, down, &steps))
                    continue;
                float gap = steps.seen + steps.expected - 2 * steps.both;
                int marked = gap > faintest * source->pair->frame.bands;
                crossings++;
                born += marked && steps.seen > CLEARER * steps.expected;
                died += marked && steps.expected > CLEARER * steps.seen;
                sharp += gap > ABRUPT * depth && steps.expected < CLEARER * usual_step;
            }
    }
    traits->born = crossings ? (float)born / crossings : 1;
    traits->died = crossings ? (float)died / crossings : 0;
    traits->sharp = crossings ? (float)sharp / crossings : 0;
}

/* `traits` come zeroed. */
void inspect(const Pair *pair, const Image *present, const Patch *patch, const float *margins,
             float faintest, Traits *traits)
{
    Source source = {pair, present};
    Inside inside = inspect_inside(&source, patch, margins, traits);
    Steps steps = inside.steps;
    float depth = inside.depth / inside.pixels;
    traits->texture = steps.both / (sqrtf(steps.seen) * sqrtf(steps.expected) + 1e-12f);
    traits->tint = 1 - inside.along / inside.pixels / (depth + 1e-12f);
    for (Index band = 0; band < pair->frame.bands; band++)
        traits->change[band] /= inside.pixels;
    inspect_outline(&source, patch, depth, steps.expected / MAX(inside.pairs, 1), faintest, traits);
}
