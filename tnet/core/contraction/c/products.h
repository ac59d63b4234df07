/* For each entry, the product of one row of x and one row of y. See `Product` in products.py. */

#define PRODUCT "r:ab i:e r?cd i?e i?hls n"
#define PRODUCT_ARGUMENTS 6
#define CHUNK 64   /* rows at a time: they stay in the first cache, and pay for writing a tile's sums */
#define TOGETHER 4 /* entries multiplied at once, so that long sums do not wait for each other */
#define TILE 3     /* rows and vectors of a larger product, whose sums and operands fit 16 registers */

typedef struct {
    const real *x, *y;
    const int32_t *x_rows, *y_rows;
    const int32_t *places; /* (batch, left, summed) in a row of x; NULL for a product number by number */
    size count, x_height, x_width, y_height, y_width, batch, left, summed, right, width;
} Product;

/* Arguments: x, its rows, y or None, its rows, places or None, right.
   With places, y ends in spare rows that hold at least a vector. */
FUNCTION Product read_product(const Argument *arguments)
{
    const Argument *x = arguments, *y = arguments + 2, *places = arguments + 4;
    Product p = {
        .x = x->data,
        .x_rows = arguments[1].data,
        .x_height = x->shape[0],
        .x_width = x->shape[1],
        .y = y->data,
        .y_rows = arguments[3].data,
        .y_height = y->shape[0],
        .y_width = y->shape[1],
        .places = places->data,
        .batch = places->shape[0],
        .left = places->shape[1],
        .summed = places->shape[2],
        .right = arguments[5].number,
        .count = arguments[1].shape[0],
        .width = x->shape[1],
    };
    if (p.places) {
        p.width = p.batch * p.left * p.right;
        p.y_height -= p.y_width ? (LANES + p.y_width - 1) / p.y_width : 0;
    }
    return p;
}

/* DONE if the product's parts fit together and its rows are this wide. `gather` checks the rows' numbers. */
FUNCTION int check_product(const Product *p, size width)
{
    if (width != p->width || !p->y != !p->y_rows)
        return WRONG_SHAPE;
    if (!p->places)
        return !p->y || p->y_width == p->x_width ? DONE : WRONG_SHAPE;
    if (p->right < 1 || p->right > p->y_width || p->y_width != p->batch * p->summed * p->right)
        return WRONG_SHAPE;
    return within(p->places, p->batch * p->left * p->summed, p->x_width) ? DONE : OUT_OF_RANGE;
}

/* The loops below take a small count as an argument. Called with a constant, they unroll completely. */

INLINE void
gather_numbers(const Product *p, size first, size count, real *out, size stride, int has_y, size vectors)
{
    const Product q = *p;        /* a copy, which the stores below cannot change */
    size last = q.width - LANES; /* the last vector overlaps the one before it */
    for (size e = first; e < first + count; e++, out += stride) {
        const real *x = q.x + q.x_rows[e] * q.width, *y = has_y ? q.y + q.y_rows[e] * q.width : NULL;
        UNROLLED for (size k = 0; !vectors && k < LANES - 1; k++) if (k < q.width) out[k] =
            has_y ? x[k] * y[k] : x[k];
        UNROLLED for (size v = 0; v < vectors; v++)
        {
            size k = v + 1 < vectors ? v * LANES : last;
            if (has_y)
                AT(out + k) = AT(x + k) * AT(y + k);
            else
                AT(out + k) = AT(x + k);
        }
    }
}

INLINE void gather_rows(const Product *p, size first, size count, real *out, size stride, int has_y)
{
    size vectors = p->width < LANES ? 0 : (p->width + LANES - 1) / LANES;
    switch (vectors) {
    case 0: gather_numbers(p, first, count, out, stride, has_y, 0); break;
    case 1: gather_numbers(p, first, count, out, stride, has_y, 1); break;
    case 2: gather_numbers(p, first, count, out, stride, has_y, 2); break;
    case 3: gather_numbers(p, first, count, out, stride, has_y, 3); break;
    default: gather_numbers(p, first, count, out, stride, has_y, vectors);
    }
}

/* One vector of one row of each entry's matrix. That row's terms lie at `from` in x, and `step` apart in y.
 */
INLINE void gather_vector(
    const real **x, const real **y, size count, real *out, size stride, const int32_t *from, size read,
    size step, size summed, int together)
{
    for (size e = 0; e < count; e += together, out += together * stride) {
        vector sums[TOGETHER] = {{0}};
        UNROLLED for (size s = 0; s < summed; s++) UNROLLED for (int k = 0; k < together; k++) sums[k] +=
            x[e + k][from[s]] * AT(y[e + k] + read + s * step);
        UNROLLED for (int k = 0; k < together; k++) AT(out + k * stride) = sums[k];
    }
}

/* TILE rows of one entry's matrix, so many vectors wide. Each number that is loaded serves several sums. */
INLINE void gather_tile(const Product *p, const real *x, const real *y, const int32_t *from, real *out, int vectors)
{
    vector sums[TILE][TILE] = {{{0}}};
    const size summed = p->summed, step = p->right;
    for (size s = 0; s < summed; s++, y += step)
        UNROLLED for (int l = 0; l < TILE; l++) UNROLLED for (int v = 0; v < vectors; v++) sums[l][v] +=
            x[from[l * summed + s]] * AT(y + v * LANES);
    UNROLLED for (int l = 0; l < TILE; l++) UNROLLED for (int v = 0; v < vectors; v++)
        AT(out + l * step + v * LANES) = sums[l][v];
}

/* The last tile of a row comes first, since it sticks out into the next row. Where the rows do not come out
   even, the last few are made twice. */
FUNCTION void gather_tiles(const Product *p, const real *x, const real *y, real *out)
{
    size vectors = (p->right + LANES - 1) / LANES;
    for (size next = 0; next < p->left; next += TILE)
        for (size l = smaller(next, p->left - TILE), v = (vectors - 1) / TILE * TILE; v >= 0; v -= TILE) {
            const int32_t *from = p->places + l * p->summed;
            real *tile = out + l * p->right + v * LANES;
            switch (vectors - v) {
            case 1: gather_tile(p, x, y + v * LANES, from, tile, 1); break;
            case 2: gather_tile(p, x, y + v * LANES, from, tile, 2); break;
            default: gather_tile(p, x, y + v * LANES, from, tile, TILE);
            }
        }
}

/* Rows are made in order, so that a vector that sticks out of one is overwritten by the next. */
FUNCTION void gather_matrices(const Product *p, size first, size count, real *out, size stride)
{
    const real *x[CHUNK], *y[CHUNK];
    for (size e = 0; e < count; e++) {
        __builtin_prefetch(x[e] = p->x + p->x_rows[first + e] * p->x_width);
        __builtin_prefetch(y[e] = p->y + p->y_rows[first + e] * p->y_width);
    }
    if (p->batch == 1 && p->left >= TILE && p->right > LANES && p->summed > 2) {
        for (size e = 0; e < count; e++)
            gather_tiles(p, x[e], y[e], out + e * stride);
        return;
    }
    const int32_t *from = p->places;
    size step = p->right, most = count / TOGETHER * TOGETHER;
    for (size h = 0; h < p->batch; h++)
        for (size l = 0; l < p->left; l++, from += p->summed, out += step)
            for (size r = 0, read = h * p->summed * step; r < step; r += LANES, read += LANES)
                switch (p->summed) {
                case 1: gather_vector(x, y, count, out + r, stride, from, read, step, 1, 1); break;
                case 2: gather_vector(x, y, count, out + r, stride, from, read, step, 2, 1); break;
                case 3: gather_vector(x, y, count, out + r, stride, from, read, step, 3, 1); break;
                case 4: gather_vector(x, y, count, out + r, stride, from, read, step, 4, 1); break;
                case 5: gather_vector(x, y, count, out + r, stride, from, read, step, 5, 1); break;
                default:
                    gather_vector(x, y, most, out + r, stride, from, read, step, p->summed, TOGETHER);
                    gather_vector(
                        x + most, y + most, count - most, out + r + most * stride, stride, from, read, step,
                        p->summed, 1);
                }
}

/* Writes the products of at most CHUNK entries from `first` on, in rows `stride` apart, and may write up to
   `reach(p)` numbers in each. Returns 0 if an entry names a row that its table lacks. */
FUNCTION int gather(const Product *p, size first, size count, real *out, size stride)
{
    if (!within(p->x_rows + first, count, p->x_height) ||
        (p->y && !within(p->y_rows + first, count, p->y_height)))
        return 0;
    if (p->places)
        gather_matrices(p, first, count, out, stride);
    else if (p->y)
        gather_rows(p, first, count, out, stride, 1);
    else
        gather_rows(p, first, count, out, stride, 0);
    return 1;
}

INLINE size reach(const Product *p)
{
    return p->places ? p->width - p->right + (p->right + LANES - 1) / LANES * LANES : p->width;
}

/* Copies rows that are `stride` apart side by side. */
INLINE void pack(real *out, const real *rows, size count, size stride, size width)
{
    size e = 0;
    for (; (count - e - 1) * width >= LANES; e++) /* the next rows overwrite what sticks out */
        for (size k = 0; k < width; k += LANES)
            AT(out + e * width + k) = AT(rows + e * stride + k);
    for (; e < count; e++)
        memcpy(out + e * width, rows + e * stride, width * sizeof(real));
}

/* Arguments: a product, and the array for its rows. */
FUNCTION int multiply(const Argument *arguments)
{
    Product p = read_product(arguments);
    int status = check_product(&p, arguments[PRODUCT_ARGUMENTS].shape[1]);
    if (status != DONE)
        return status;
    real *out = arguments[PRODUCT_ARGUMENTS].data;
    size stride = reach(&p);
    real *rows = zeros(CHUNK * stride);
    if (!rows)
        return NO_MEMORY;
    int valid = 1;
    for (size first = 0; valid && first < p.count; first += CHUNK) {
        size count = smaller(CHUNK, p.count - first);
        valid = gather(&p, first, count, stride == p.width ? out + first * p.width : rows, stride);
        if (stride != p.width)
            pack(out + first * p.width, rows, count, stride, p.width);
    }
    release(rows);
    return valid ? DONE : OUT_OF_RANGE;
}
