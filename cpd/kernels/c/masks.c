/* Binary masks: voting in a square, and connected components. */
#include <stdlib.h>
#include <string.h>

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

/* Numbers the 8-connected pieces from 1, in reading order, in zeroed `labels`. Returns how many. */
int components(const uint8_t *mask, Index height, Index width, int32_t *labels)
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
    int pieces = 0;
    for (int32_t run = 0; run < count; run++) {
        const Run *root = runs + root_of(runs, run);
        int32_t label = root == runs + run ? ++pieces : labels[root->y * width + root->start];
        for (Index x = runs[run].start; x < runs[run].stop; x++)
            labels[runs[run].y * width + x] = label;
    }
    free(runs);
    return pieces;
}

/* One row of `table` for each piece: top, bottom, left, right, area. */
void measure_components(const int32_t *labels, Index height, Index width, Index count,
                        int32_t *table)
{
    for (Index piece = 0; piece < count; piece++)
        memcpy(table + 5 * piece, (int32_t[]){height, 0, width, 0, 0}, 5 * sizeof(int32_t));
    for (Index y = 0; y < height; y++, labels += width)
        for (Index start = 0, stop; start < width; start = stop) {
            for (stop = start + 1; stop < width && labels[stop] == labels[start];)
                stop++;
            if (labels[start]) {
                int32_t *row = table + 5 * (labels[start] - 1);
                row[0] = MIN(row[0], y);
                row[1] = y + 1;
                row[2] = MIN(row[2], start);
                row[3] = MAX(row[3], stop);
                row[4] += stop - start;
            }
        }
}
