/* Small positive definite systems. A system has `order` rows, `stride` apart: the matrix's upper triangle,
   and from column padded(order) on, the right-hand sides. */

/* Turns [A | b] into [U | U⁻ᵀ b], where A = UᵀU. Returns 0 if A is not positive definite. */
FUNCTION int factor(real *system, size order, size stride)
{
    for (size i = 0; i < order; i++) {
        size band = i / TILE_ROWS * TILE_ROWS, from = i / LANES * LANES;
        real *row = system + i * stride;
        if (i && i == band)
            add_band(system, -1, system, band, stride, band, stride);
        if (!(row[i] > 0))
            return 0;
        scale(row + from, 1 / (real)sqrt(row[i]), stride - from);
        for (size below = i + 1; below < smaller(band + TILE_ROWS, order); below++)
            add_multiple(system + below * stride + from, -row[below], row + from, stride - from);
    }
    return 1;
}

/* Turns [U | y] into [U | U⁻¹ y]. */
FUNCTION void substitute(real *system, size order, size stride)
{
    for (size column = padded(order); column < stride; column += LANES)
        for (size i = order - 1; i >= 0; i--) {
            vector solved = AT(system + i * stride + column) *= 1 / system[i * stride + i];
            for (size above = i - 1; above >= 0; above--)
                AT(system + above * stride + column) -= system[above * stride + i] * solved;
        }
}

/* Arguments: matrices, right-hand sides, noise or None, solutions. */
FUNCTION int solve(const Argument *arguments)
{
    const real *matrices = arguments[0].data, *sides = arguments[1].data, *noise = arguments[2].data;
    real *solutions = arguments[3].data;
    size count = arguments[0].shape[0], order = arguments[0].shape[1];
    size side = padded(order), stride = side + LANES;
    real *system = zeros(side * stride);
    if (!system)
        return NO_MEMORY;
    int status = DONE;
    for (size s = 0; s < count; s++) {
        memset(system, 0, side * stride * sizeof(real));
        for (size i = 0; i < order; i++) {
            memcpy(
                system + i * stride + i, matrices + (s * order + i) * order + i, (order - i) * sizeof(real));
            system[i * stride + side] = sides[s * order + i];
        }
        if (!factor(system, order, stride)) {
            status = NOT_POSITIVE;
            break;
        }
        for (size i = 0; noise && i < order; i++)
            system[i * stride + side] += noise[s * order + i];
        substitute(system, order, stride);
        for (size i = 0; i < order; i++)
            solutions[s * order + i] = system[i * stride + side];
    }
    release(system);
    return status;
}
