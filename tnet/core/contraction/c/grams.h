/* Sums over the entries of each slice. The rows of a product are made a few at a time, and never stored. */

/* Scales each row by the root of its weight, which `damping` lowers for long rows. */
INLINE void weigh(real *rows, size count, size stride, size width, const real *roots, real damping)
{
    for (size e = 0; e < count; e++, rows += stride) {
        real root = roots ? roots[e] : 1;
        if (damping)
            root /= sqrt(1 + damping * dot(rows, rows, width));
        scale(rows, root, stride);
    }
}

/* As `check_product`, for a product cut at `starts` and an array with a row for each slice. */
FUNCTION int check_slices(const Product *p, const Argument *starts, const Argument *by_slice)
{
    if (starts->shape[0] != by_slice->shape[0] + 1)
        return WRONG_SHAPE;
    const int64_t *start = starts->data;
    int covers = start[0] == 0 && start[by_slice->shape[0]] == p->count;
    for (size s = 0; s < by_slice->shape[0]; s++)
        covers &= start[s] <= start[s + 1];
    return covers ? check_product(p, by_slice->shape[1]) : OUT_OF_RANGE;
}

/* Arguments: a product, where each slice starts, values, roots of weights or None, each slice's damping or
   None, Gram matrices, right-hand sides. The value rides as one more column, which gives the right-hand side.
 */
FUNCTION int normal_equations(const Argument *arguments)
{
    Product p = read_product(arguments);
    arguments += PRODUCT_ARGUMENTS;
    int status = check_slices(&p, arguments, arguments + 5);
    if (status != DONE)
        return status;
    const int64_t *starts = arguments[0].data;
    const real *values = arguments[1].data, *roots = arguments[2].data, *damping = arguments[3].data;
    real *grams = arguments[4].data, *sides = arguments[5].data;
    size slices = arguments[0].shape[0] - 1, width = p.width, end = padded(width + 1);
    size stride = reach(&p) > end ? padded(reach(&p)) : end;
    real *rows = zeros((CHUNK + stride) * stride);
    if (!rows)
        return NO_MEMORY;
    int valid = 1;
    real *sums = rows + CHUNK * stride;
    for (size s = 0; s < slices; s++, grams += width * width, sides += width) {
        memset(sums, 0, stride * stride * sizeof(real));
        for (size first = starts[s]; first < starts[s + 1]; first += CHUNK) {
            size count = smaller(CHUNK, starts[s + 1] - first);
            valid &= gather(&p, first, count, rows, stride);
            for (size e = 0; e < count; e++)
                rows[e * stride + width] = values[first + e];
            if (roots || damping)
                weigh(rows, count, stride, width, roots ? roots + first : NULL, damping ? damping[s] : 0);
            add_gram(sums, 1, rows, count, stride, width, end);
        }
        for (size i = 0; i < width; i++) {
            for (size j = i; j < width; j++)
                grams[i * width + j] = grams[j * width + i] = sums[i * stride + j];
            sides[i] = sums[i * stride + width];
        }
    }
    release(rows);
    return valid ? DONE : OUT_OF_RANGE;
}

/* Arguments: a product, where each slice starts, each slice's coefficients, the model's value at each entry.
 */
FUNCTION int fitted(const Argument *arguments)
{
    Product p = read_product(arguments);
    arguments += PRODUCT_ARGUMENTS;
    int status = check_slices(&p, arguments, arguments + 1);
    if (status != DONE)
        return status;
    const int64_t *starts = arguments[0].data;
    const real *coefficients = arguments[1].data;
    real *values = arguments[2].data;
    size slices = arguments[0].shape[0] - 1, stride = padded(reach(&p));
    real *rows = zeros(CHUNK * stride);
    if (!rows)
        return NO_MEMORY;
    int valid = 1;
    for (size s = 0; s < slices; s++, coefficients += p.width)
        for (size first = starts[s]; first < starts[s + 1]; first += CHUNK) {
            size count = smaller(CHUNK, starts[s + 1] - first);
            valid &= gather(&p, first, count, rows, stride);
            for (size e = 0; e < count; e++)
                values[first + e] = dot(rows + e * stride, coefficients, p.width);
        }
    release(rows);
    return valid ? DONE : OUT_OF_RANGE;
}
