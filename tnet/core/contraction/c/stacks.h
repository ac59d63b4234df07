/* Each patch's Gaussian mean given its observed entries. See solvers/patches/stacks.py. */

#define SIDE_BY_SIDE 4 /* vectors of a sum kept in registers */

typedef struct {
    const real *x;          /* (layers, plane) */
    const int64_t *offsets; /* of a patch's `entries` in a layer; they come in runs of neighbours */
    const real *prior;      /* (entries, stride) */
    size layers, plane, entries, run, stride, rows;
    real *spread;     /* (rows, stride): the stack less its mean, layer by layer */
    real *means;      /* (layers, stride) */
    real *covariance; /* (stride, stride), if it is formed */
    real *factors, *system, *dual, *loadings, *estimate;
    size *seen;
    real variance, prior_weight, noise;
} Stack;

INLINE void add_block(
    real *out, const real *weights, const real *rows, const size *which, size count, size stride, int vectors)
{
    vector sums[SIDE_BY_SIDE];
    UNROLLED for (int v = 0; v < vectors; v++) sums[v] = AT(out + v * LANES);
    for (size k = 0; k < count; k++)
        UNROLLED for (int v = 0; v < vectors; v++) sums[v] +=
            weights[k] * AT(rows + (which ? which[k] : k) * stride + v * LANES);
    UNROLLED for (int v = 0; v < vectors; v++) AT(out + v * LANES) = sums[v];
}

/* out += the weighted sum of the first `count` rows, or of the rows numbered by `which`. */
INLINE void
add_rows(real *out, const real *weights, const real *rows, const size *which, size count, size stride)
{
    size column = 0;
    for (; column + SIDE_BY_SIDE * LANES <= stride; column += SIDE_BY_SIDE * LANES)
        add_block(out + column, weights, rows + column, which, count, stride, SIDE_BY_SIDE);
    if (stride - column == 3 * LANES)
        add_block(out + column, weights, rows + column, which, count, stride, 3);
    else if (stride - column == 2 * LANES)
        add_block(out + column, weights, rows + column, which, count, stride, 2);
    else if (stride - column == LANES)
        add_block(out + column, weights, rows + column, which, count, stride, 1);
}

/* Copies the patches at these corners, takes out their mean, and measures their variance. */
FUNCTION void gather_stack(Stack *stack, const int64_t *corners, size count)
{
    const Stack s = *stack;
    vector squares = {0};
    for (size layer = 0; layer < s.layers; layer++) {
        real *rows = s.spread + layer * count * s.stride, *mean = s.means + layer * s.stride;
        for (size j = 0; j < s.entries; j += s.run)
            for (size step = 0; step < s.run; step += LANES)
                for (size k = 0; k < count; k++)
                    AT(rows + k * s.stride + j + step) =
                        AT(s.x + layer * s.plane + corners[k] + s.offsets[j] + step);
        for (size j = 0; j < s.entries; j += LANES) {
            vector sum = {0}, inside, own = {0};
            UNROLLED for (int lane = 0; lane < LANES; lane++) inside[lane] = j + lane < s.entries;
            for (size k = 0; k < count; k++)
                sum += AT(rows + k * s.stride + j);
            AT(mean + j) = sum /= (real)count;
            for (size k = 0; k < count; k++) {
                vector apart = AT(rows + k * s.stride + j) = (AT(rows + k * s.stride + j) - sum) * inside;
                own += apart * apart;
            }
            squares += own;
        }
    }
    stack->variance = total(squares) / (s.rows * s.entries);
}

FUNCTION void form_covariance(const Stack *stack)
{
    const Stack s = *stack;
    memset(s.covariance, 0, padded(s.entries) * s.stride * sizeof(real));
    add_gram(s.covariance, (real)1 / s.rows, s.spread, s.rows, s.stride, s.entries, padded(s.entries));
    for (size i = 0; i < s.entries; i++) {
        real *row = s.covariance + i * s.stride;
        size from = i / LANES * LANES;
        add_multiple(row + from, s.prior_weight, s.prior + i * s.stride + from, padded(s.entries) - from);
        for (size j = 0; j < from; j++)
            row[j] = s.covariance[j * s.stride + i];
    }
}

/* The covariance of the `known` observed entries: picked from the whole, or made from their columns alone. */
FUNCTION void form_system(const Stack *stack, size known, size width, int whole)
{
    const Stack s = *stack;
    const real *source = whole ? s.covariance : s.prior, weight = whole ? 1 : s.prior_weight;
    memset(s.system, 0, padded(known) * width * sizeof(real));
    for (size i = 0; i < known; i++) {
        const real *row = source + s.seen[i] * s.stride;
        UNROLLED for (size j = i; j < known; j++) s.system[i * width + j] = weight * row[s.seen[j]];
        s.system[i * width + i] += s.noise;
    }
    if (whole)
        return;
    for (size j = 0; j < known; j++) {
        const real *column = s.spread + s.seen[j];
        UNROLLED for (size k = 0; k < s.rows; k++) s.factors[k * width + j] = column[k * s.stride];
    }
    add_gram(s.system, (real)1 / s.rows, s.factors, s.rows, width, known, padded(known));
}

/* estimate = mean + C[:, seen] dual, for one layer of a solved system. */
FUNCTION void estimate_layer(const Stack *stack, size layer, size known, size width, int whole)
{
    const Stack s = *stack;
    for (size i = 0; i < padded(known); i++)
        s.dual[i] = i < known ? s.system[i * width + padded(known) + layer] : 0;
    memcpy(s.estimate, s.means + layer * s.stride, s.stride * sizeof(real));
    if (!whole) {
        for (size k = 0; k < s.rows; k++)
            s.loadings[k] = dot(s.factors + k * width, s.dual, padded(known)) * ((real)1 / s.rows);
        add_rows(s.estimate, s.loadings, s.spread, NULL, s.rows, s.stride);
        scale(s.dual, s.prior_weight, padded(known));
    }
    add_rows(s.estimate, s.dual, whole ? s.covariance : s.prior, s.seen, known, s.stride);
}

/* Adds the estimate of the patch at `corner` to the sums, whose last layer holds the weights. */
FUNCTION void
fill_patch(const Stack *stack, size corner, size known, int whole, const real *taper, real trust, real *sums)
{
    const Stack s = *stack;
    size width = padded(known) + padded(s.layers);
    form_system(stack, known, width, whole);
    for (size i = 0; i < known; i++)
        for (size layer = 0; layer < s.layers; layer++)
            s.system[i * width + padded(known) + layer] =
                s.x[layer * s.plane + corner + s.offsets[s.seen[i]]] - s.means[layer * s.stride + s.seen[i]];
    if (!factor(s.system, known, width))
        return; /* only a NaN can outweigh the noise on the diagonal */
    substitute(s.system, known, width);
    for (size layer = 0; layer < s.layers; layer++) {
        estimate_layer(stack, layer, known, width, whole);
        for (size j = 0; j < s.entries; j++)
            sums[layer * s.plane + corner + s.offsets[j]] += trust * taper[j] * s.estimate[j];
    }
    for (size j = 0; j < s.entries; j++)
        sums[s.layers * s.plane + corner + s.offsets[j]] += trust * taper[j];
}

/* Arguments: x, the mask, a patch's offsets as (runs, run), the members of each stack, how many of them to
   fill, the prior's covariance, the taper, the prior's weight and its share of the variance, the noise's
   floor and its share, the sums. Rows of x and of the prior end in a spare vector. */
FUNCTION int fill_stacks(const Argument *arguments)
{
    const char *mask = arguments[1].data;
    const int64_t *members = arguments[3].data;
    size count = arguments[3].shape[1] - 1, filled = arguments[4].number;
    real weight = arguments[7].number;
    Stack s = {
        .x = arguments[0].data,
        .layers = arguments[0].shape[0],
        .plane = arguments[0].shape[1],
        .offsets = arguments[2].data,
        .run = arguments[2].shape[1],
        .prior = arguments[5].data,
        .entries = arguments[5].shape[0],
        .stride = arguments[5].shape[1],
    };
    if (count < 0 || filled > count + 1 || s.entries != arguments[2].shape[0] * s.run || s.stride % LANES ||
        s.stride < padded(s.entries) + LANES || arguments[11].shape[0] != s.layers + 1)
        return WRONG_SHAPE;
    size last = furthest(members, arguments[3].shape[0] * (count + 1)) + furthest(s.offsets, s.entries);
    if (last >= arguments[1].shape[0] || last + LANES > s.plane)
        return OUT_OF_RANGE;
    for (size j = 0; j < s.entries; j++)
        if (j % s.run && s.offsets[j] != s.offsets[j - 1] + 1)
            return OUT_OF_RANGE; /* a run is read whole, from its first offset */
    s.rows = count * s.layers;
    size widest = s.stride + padded(s.layers);
    real **parts[] = {&s.spread, &s.means, &s.covariance, &s.factors,
                      &s.system, &s.dual,  &s.loadings,   &s.estimate};
    size sizes[] = {
        s.rows * s.stride,
        s.layers * s.stride,
        s.stride * s.stride,
        s.rows * widest,
        s.stride * widest,
        s.stride,
        s.rows,
        s.stride};
    int status = (s.seen = malloc((s.entries + 1) * sizeof(size))) ? DONE : NO_MEMORY;
    for (size_t k = 0; k < sizeof sizes / sizeof *sizes; k++)
        status = (*parts[k] = zeros(sizes[k])) ? status : NO_MEMORY;

    for (size r = 0; status == DONE && r < arguments[3].shape[0]; r++, members += count + 1) {
        gather_stack(&s, members + 1, count);
        s.prior_weight = weight + arguments[8].number * s.variance;
        s.noise = arguments[9].number + arguments[10].number * s.variance;
        int whole = 0;
        for (size m = 0; m < filled; m++) {
            size known = 0;
            for (size j = 0; j < s.entries; j++) {
                s.seen[known] = j;
                known += mask[members[m] + s.offsets[j]] != 0;
            }
            if (m && known == s.entries)
                continue;
            /* Picking a number costs about as much as 16 multiplications. */
            if (!whole && s.entries * s.entries < (filled - m) * known * (known + 32)) {
                form_covariance(&s);
                whole = 1;
            }
            fill_patch(
                &s, members[m], known, whole, arguments[6].data, 1 / (s.variance + weight),
                arguments[11].data);
        }
    }
    for (size_t k = 0; k < sizeof sizes / sizeof *sizes; k++)
        release(*parts[k]);
    free(s.seen);
    return status;
}
