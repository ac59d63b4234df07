/* Vectors, and the one matrix product that the other loops are built on. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef REAL real;
typedef ptrdiff_t size;
typedef real vector __attribute__((vector_size(VECTOR_BYTES)));
typedef real stored_vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real))));

#define FUNCTION static TARGET
#define INLINE static inline __attribute__((always_inline)) TARGET
#ifdef __clang__
#define UNROLLED /* it unrolls short loops unasked, and a hint only gets in its way */
#else
#define UNROLLED _Pragma("GCC unroll 8")
#endif
#define AT(pointer) (*(stored_vector *)(pointer))
#define LANES ((size)(VECTOR_BYTES / sizeof(real)))
/* A tile of 4 rows by 3 vectors, with its operands, just fills 16 registers. */
#define TILE_ROWS 4
#define TILE_VECTORS 3
#define CACHE_LINE 64

INLINE size smaller(size a, size b) { return a < b ? a : b; }

/* Rounded up to whole vectors and whole tiles. Scratch matrices have such sides, so no loop has a remainder.
 */
INLINE size padded(size count)
{
    size unit = LANES > TILE_ROWS ? LANES : TILE_ROWS;
    return (count + unit - 1) / unit * unit;
}

/* Memory that starts on a cache line, which `release` frees. */
FUNCTION real *zeros(size count)
{
    char *memory = calloc(count * sizeof(real) + 2 * CACHE_LINE, 1);
    if (!memory)
        return NULL;
    unsigned char *start = (unsigned char *)memory + CACHE_LINE - (uintptr_t)memory % CACHE_LINE;
    start[-1] = (char *)start - memory;
    return (real *)start;
}

INLINE void release(real *start) { free(start ? (char *)start - ((unsigned char *)start)[-1] : NULL); }

INLINE real total(vector terms)
{
    real sum = 0;
    UNROLLED for (int lane = 0; lane < LANES; lane++) sum += terms[lane];
    return sum;
}

INLINE real dot(const real *a, const real *b, size count)
{
    vector sums = {0};
    size k = 0;
    for (; k + LANES <= count; k += LANES)
        sums += AT(a + k) * AT(b + k);
    real sum = total(sums);
    for (; k < count; k++)
        sum += a[k] * b[k];
    return sum;
}

INLINE void scale(real *row, real factor, size padded_count)
{
    for (size k = 0; k < padded_count; k += LANES)
        AT(row + k) *= factor;
}

INLINE void add_multiple(real *row, real factor, const real *other, size padded_count)
{
    for (size k = 0; k < padded_count; k += LANES)
        AT(row + k) += factor * AT(other + k);
}

/* out += weight * aᵀ b on one tile. All three have rows `stride` apart; a and b have `depth` of them. */
INLINE void
add_tile(real *out, real weight, const real *a, const real *b, size depth, size stride, int vectors)
{
    vector sums[TILE_ROWS][TILE_VECTORS] = {{{0}}};
    /* Four sums alone would wait for each other, so a narrow tile sums its odd rows apart. */
    for (; vectors == 1 && depth >= 2; depth -= 2, a += 2 * stride, b += 2 * stride)
        UNROLLED for (int i = 0; i < TILE_ROWS; i++) UNROLLED for (int odd = 0; odd < 2; odd++)
            sums[i][odd] += a[odd * stride + i] * AT(b + odd * stride);
    UNROLLED for (int i = 0; vectors == 1 && i < TILE_ROWS; i++) sums[i][0] += sums[i][1];
    for (size k = 0; k < depth; k++, a += stride, b += stride)
        UNROLLED for (int i = 0; i < TILE_ROWS; i++) UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] +=
            a[i] * AT(b + j * LANES);
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) UNROLLED for (int j = 0; j < vectors; j++)
        AT(out + i * stride + j * LANES) += weight * sums[i][j];
}

/* gram += weight * rowsᵀ rows, in the TILE_ROWS rows of `gram` from `first`, from the diagonal up to `end`.
 */
FUNCTION void
add_band(real *gram, real weight, const real *rows, size depth, size stride, size first, size end)
{
    for (size column = first / LANES * LANES; column < end;) {
        real *out = gram + first * stride + column;
        size left = (end - column) / LANES;
        /* A tile of one vector loads most for its sums, so four are taken as two and two. */
        size vectors = left == 4 ? 2 : smaller(left, TILE_VECTORS);
        if (vectors == 3)
            add_tile(out, weight, rows + first, rows + column, depth, stride, 3);
        else if (vectors == 2)
            add_tile(out, weight, rows + first, rows + column, depth, stride, 2);
        else
            add_tile(out, weight, rows + first, rows + column, depth, stride, 1);
        column += vectors * LANES;
    }
}

/* The upper triangle of gram += weight * rowsᵀ rows, in its first `height` rows and `end` columns. */
INLINE void
add_gram(real *gram, real weight, const real *rows, size depth, size stride, size height, size end)
{
    for (size first = 0; first < height; first += TILE_ROWS)
        add_band(gram, weight, rows, depth, stride, first, end);
}

/* Whether every index is at least 0 and below `limit`. */
INLINE int within(const int32_t *indices, size count, size limit)
{
    uint32_t largest = 0;
    for (size k = 0; k < count; k++)
        largest = (uint32_t)indices[k] > largest ? (uint32_t)indices[k] : largest;
    return !count || (largest < limit && largest <= INT32_MAX);
}

/* The largest of these 64-bit indices. A negative one counts as beyond any array, yet a few can be added. */
INLINE size furthest(const void *indices, size count)
{
    uint64_t largest = 0;
    for (const uint64_t *index = indices; count--; index++)
        largest = *index > largest ? *index : largest;
    return largest < PTRDIFF_MAX / 4 ? largest : PTRDIFF_MAX / 4;
}
