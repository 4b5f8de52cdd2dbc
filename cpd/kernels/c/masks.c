/* Binary masks: voting in a square, and connected components. */
#include <stdlib.h>

#include "kernels.h"

/* The radius is at most 7, so that a count fits a byte. The border is repeated outwards. */
HOT int vote(const uint8_t *restrict mask, Index height, Index width, Index radius, int needed,
             uint8_t *restrict out)
{
    uint8_t *padded = calloc(width + 2 * radius, 1);
    if (!padded)
        return -1;
    uint8_t *columns = padded + radius;
    for (Index y = -radius - 1; y < radius; y++)
        for (Index x = 0; x < width; x++)
            columns[x] += mask[MIN(MAX(y, 0), height - 1) * width + x];

    for (Index y = 0; y < height; y++, out += width) {
        const uint8_t *enters = mask + MIN(y + radius, height - 1) * width;
        const uint8_t *leaves = mask + MAX(y - radius - 1, 0) * width;
        for (Index x = 0; x < width; x++)
            columns[x] += enters[x] - leaves[x];
        memset(padded, columns[0], radius);
        memset(columns + width, columns[width - 1], radius);
        memcpy(out, padded, width);
        for (Index offset = 1; offset < 2 * radius; offset += 2)
            for (Index x = 0; x < width; x++)
                out[x] += padded[x + offset] + padded[x + offset + 1];
        for (Index x = 0; x < width; x++)
            out[x] = out[x] >= (uint8_t)needed;
    }
    free(padded);
    return 0;
}

typedef struct {
    int32_t y, start, stop, parent;
} Run;

static int32_t root_of(Run *runs, int32_t run)
{
    while (runs[run].parent != run)
        run = runs[run].parent = runs[runs[run].parent].parent;
    return run;
}

/* Numbers the 8-connected pieces from 1, in reading order, in zeroed `labels`, and describes the
   first `most` in `pieces`. Returns how many there are. */
HOT int components(const uint8_t *mask, Index height, Index width, int32_t *labels, Piece *pieces,
                   Index most)
{
    Run *runs = NULL;
    int32_t count = 0, above = 0;
    Index room = 0;
    for (Index y = 0; y < height; y++) {
        if (room < count + width) {
            Run *larger = realloc(runs, (room = 2 * (count + width)) * sizeof(Run));
            if (!larger) {
                free(runs);
                return -1;
            }
            runs = larger;
        }
        const uint8_t *row = mask + y * width;
        int32_t first = count;
        for (Index start, stop = 0; (start = find(row, stop, width, 1)) < width; count++) {
            stop = find(row, start, width, 0);
            runs[count] = (Run){y, start, stop, count};
            while (above < first && runs[above].stop < start)
                above++;
            for (int32_t other = above; other < first && runs[other].start <= stop; other++) {
                int32_t one = root_of(runs, other), two = root_of(runs, count);
                runs[MAX(one, two)].parent = MIN(one, two);
            }
        }
        above = first;
    }
    int found = 0;
    for (int32_t index = 0; index < count; index++) {
        Run run = runs[index], root = runs[root_of(runs, index)];
        int first = root.parent == index;
        int32_t label = first ? ++found : labels[root.y * width + root.start];
        for (Index x = run.start; x < run.stop; x++)
            labels[run.y * width + x] = label;
        if (label <= most) {
            Piece was = first ? (Piece){run.y, 0, run.start, 0, 0} : pieces[label - 1];
            pieces[label - 1] = (Piece){was.top, run.y + 1, MIN(was.left, run.start),
                                        MAX(was.right, run.stop), was.area + run.stop - run.start};
        }
    }
    free(runs);
    return found;
}
