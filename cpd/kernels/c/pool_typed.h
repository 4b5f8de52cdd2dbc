/* pool.c for one type of sample. It includes this file with NAME, Sample and Total defined. */
#define PASTE(name, part) name##_##part
#define JOIN(name, part) PASTE(name, part)
#define OWN(part) JOIN(NAME, part)

typedef Total OWN(Lanes)
    __attribute__((vector_size(LANES * sizeof(Total)), aligned(sizeof(Total))));

INLINE void OWN(add)(Total *restrict totals, const Sample *restrict row, Index count, Index rows,
                     Index step)
{
    if (rows == 4)
        for (Index i = 0; i < count; i++)
            totals[i] += (Total)row[i] + row[i + step] + row[i + 2 * step] + row[i + 3 * step];
    else if (rows == 3)
        for (Index i = 0; i < count; i++)
            totals[i] += (Total)row[i] + row[i + step] + row[i + 2 * step];
    else if (rows == 2)
        for (Index i = 0; i < count; i++)
            totals[i] += (Total)row[i] + row[i + step];
    else
        for (Index i = 0; i < count; i++)
            totals[i] += row[i];
}

/* Separate planes are many short streams, which the processor doesn't fetch ahead by itself. */
INLINE void OWN(add_and_fetch)(Total *totals, const Sample *row, Index count, Index rows,
                               Index step, Index ahead)
{
    const Index line = 64 / sizeof(Sample);
    Index i = 0;
    for (; i + 2 * line <= count; i += 2 * line) {
        for (Index r = 0; r < rows; r++) {
            uintptr_t next = (uintptr_t)(row + i) + (r * step + ahead) * sizeof(Sample);
            __builtin_prefetch((void *)next, 0, 2);
            __builtin_prefetch((void *)(next + 64), 0, 2);
        }
        OWN(add)(totals + i, row + i, 2 * line, rows, step);
    }
    OWN(add)(totals + i, row + i, count - i, rows, step);
}

INLINE void OWN(add_stretch)(const Image *frame, const Sample *first, Index count, Index rows,
                             Total *totals)
{
    Index bands = frame->bands, step = frame->row_step;
    if (frame->column_step == 1)
        for (Index band = 0; band < bands; band++) {
            Index ahead =
                band + 1 < bands ? frame->band_step : rows * step - band * frame->band_step;
            OWN(add_and_fetch)(totals + band * (frame->width + SKEW),
                               first + band * frame->band_step, count, rows, step, ahead);
        }
    else if (frame->band_step == 1 && (frame->column_step == bands || count == 1))
        OWN(add)(totals, first, count * bands, rows, step);
    else
        for (const Sample *row = first; rows-- > 0; row += step)
            for (Index x = 0; x < count; x++)
                for (Index band = 0; band < bands; band++)
                    totals[x * bands + band] +=
                        row[x * frame->column_step + band * frame->band_step];
}

/* Lanes past the last band hold a neighbour's totals, and land in the padding of `sums`. */
INLINE void OWN(end_interleaved)(Total *totals, Index count, Index bands, double *sums)
{
    for (Index band = 0; band < bands; band += LANES) {
        OWN(Lanes) sum = {0};
        for (Index x = 0; x < count; x++)
            sum += *(OWN(Lanes) *)(totals + x * bands + band);
        *(Sums *)(sums + band) += __builtin_convertvector(sum, Sums);
    }
    memset(totals, 0, count * bands * sizeof(Total));
}

INLINE void OWN(end_planar)(Total *totals, Index count, Index bands, Index plane, double *sums)
{
    for (; count >= 4; count -= 4, totals += 4)
        for (Index band = 0; band < bands; band++) {
            Total *four = totals + band * plane;
            sums[band] += (four[0] + four[1]) + (four[2] + four[3]);
            memset(four, 0, 4 * sizeof(Total));
        }
    for (; count > 0; count--, totals++)
        for (Index band = 0; band < bands; band++) {
            sums[band] += totals[band * plane];
            totals[band * plane] = 0;
        }
}

HOT static void NAME(const Image *frame, const RunEnds *ends, const uint8_t *valid, Index down,
                     Index right, void *memory, double *sums, Index pitch)
{
    Total *totals = memory;
    Index height = frame->height, width = frame->width, bands = frame->bands;
    Index column = frame->column_step == 1 ? 1 : bands, last = MIN(width, width + right);
    for (Index y = 0, rows; y < height; y += rows) {
        Index source = y + down, x = MAX(0, right), stop;
        int shown = source >= 0 && source < height;
        rows = shown && !valid ? rows_at_once(ends, y, MIN(height, height - down)) : 1;
        for (; shown && next_stretch(valid, source * width, &x, &stop, last); x = stop) {
            const Sample *first = frame->data;
            first += source * frame->row_step + x * frame->column_step;
            OWN(add_stretch)(frame, first, stop - x, rows, totals + (x - right) * column);
        }
        const Span *span = ends->spans + ends->starts[y],
                   *end = ends->spans + ends->starts[y + rows];
        for (; span < end; span++) {
            Total *first = totals + span->left * column;
            double *sum = sums + span->label * pitch;
            if (frame->column_step == 1)
                OWN(end_planar)(first, span->right - span->left, bands, width + SKEW, sum);
            else
                OWN(end_interleaved)(first, span->right - span->left, bands, sum);
        }
    }
}

#undef NAME
#undef Sample
#undef Total
