/* On the graph of superpixels: the FIR filter of graph/fir.py, and connected clusters. */
#include <stdlib.h>

#include "kernels.h"

#define LANES 8 /* channels that are filtered together */
typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));

HOT int chebyshev(const Graph *graph, const float *coefficients, Index terms, const float *signal,
                  Index channels, float *filtered)
{
    Index count = graph->vertices;
    Lanes *memory = calloc(3 * count, sizeof(Lanes));
    if (!memory)
        return -1;
    for (Index first = 0; first < channels; first += LANES) {
        Lanes *older = memory, *newer = memory + count, *sum = memory + 2 * count;
        Index lanes = MIN(LANES, channels - first);
        for (Index lane = 0; lane < LANES; lane++)
            for (Index k = 0; k < count; k++)
                newer[k][lane] = lane < lanes ? signal[(first + lane) * count + k] : 0;
        for (Index k = 0; k < count; k++)
            sum[k] = coefficients[0] * newer[k];

        for (Index term = 1; term < terms; term++) {
            for (Index k = 0; k < count; k++) {
                Lanes shifted = {0};
                for (Index edge = graph->starts[k]; edge < graph->starts[k + 1]; edge++)
                    shifted += graph->weights[edge] * newer[graph->neighbours[edge]];
                older[k] = term == 1 ? shifted : 2 * shifted - older[k];
                sum[k] += coefficients[term] * older[k];
            }
            Lanes *newest = older;
            older = newer;
            newer = newest;
        }
        for (Index lane = 0; lane < lanes; lane++)
            for (Index k = 0; k < count; k++)
                filtered[(first + lane) * count + k] = sum[k][lane];
    }
    free(memory);
    return 0;
}

/* Numbers the connected groups of chosen vertices from 1, in zeroed `numbers`. */
int clusters(const Graph *graph, const uint8_t *chosen, int32_t *numbers)
{
    int32_t *waiting = malloc(graph->vertices * sizeof(int32_t));
    if (!waiting)
        return -1;
    int count = 0;
    for (Index seed = 0; seed < graph->vertices; seed++) {
        if (!chosen[seed] || numbers[seed])
            continue;
        numbers[seed] = ++count;
        waiting[0] = seed;
        for (Index depth = 1; depth > 0;) {
            Index k = waiting[--depth];
            for (Index edge = graph->starts[k]; edge < graph->starts[k + 1]; edge++) {
                int32_t next = graph->neighbours[edge];
                if (chosen[next] && !numbers[next]) {
                    numbers[next] = count;
                    waiting[depth++] = next;
                }
            }
        }
    }
    free(waiting);
    return count;
}
