/* The hot loops. They know nothing of Python; each has a twin in twins.py. */
#ifndef CPD_KERNELS_H
#define CPD_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* The loops are written for the compiler to vectorize. NEON is part of every aarch64; on x86 a
   HOT function is built twice, and the loader picks the AVX2 one where the processor has it. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(CPD_BASELINE_ONLY)
#define CPD_AVX2_CLONES
#define HOT __attribute__((target_clones("avx2", "default")))
#else
#define HOT
#endif
#define INLINE static inline __attribute__((always_inline))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

typedef ptrdiff_t Index;
typedef enum { U8, U16, I16, F32, F64 } SampleType;

/* (H, W, L) samples; the steps count samples and may have any sign. */
typedef struct {
    void *data;
    SampleType type;
    Index height, width, bands;
    Index row_step, column_step, band_step;
} Image;

/* Rows of a sparse table: row i holds entries starts[i] to starts[i + 1]. */
typedef struct {
    const int32_t *starts, *columns, *labels;
} RunEnds;

typedef struct {
    Index vertices;
    const int32_t *starts, *neighbours;
    const float *weights;
} Graph;

/* Those that return int give -1 when memory runs out. */
int pool(const Image *frame, const RunEnds *ends, const uint8_t *valid, Index down, Index right,
         double *sums);
int chebyshev(const Graph *graph, const float *coefficients, Index terms, const float *signal,
              Index channels, float *filtered);
int vote(const uint8_t *mask, Index height, Index width, Index radius, int needed, uint8_t *out);
int components(const uint8_t *mask, Index height, Index width, int32_t *labels);
void measure_components(const int32_t *labels, Index height, Index width, Index count,
                        int32_t *table);

#endif
