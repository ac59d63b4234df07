/* The patches most like each reference. See solvers/patches/matching.py. Single precision only. */

#define ABREAST 8 /* vectors of candidates measured at once, which hides the latency of their sums */

/* A distance is never negative, so its bits sort as an integer does. */
typedef int32_t bits __attribute__((may_alias));
typedef int32_t bits_vector __attribute__((vector_size(VECTOR_BYTES), may_alias));

/* Vector v of candidates starts at `box + from[v]`, and its squared distances go to `out + to[v]`. */
INLINE void measure(
    const real *reference, const real *box, const int64_t *offsets, size count, const size *from,
    const size *to, real *out)
{
    vector sums[ABREAST] = {{0}};
    for (size k = 0; k < count; k++) {
        const real own = reference[offsets[k]], *others = box + offsets[k];
        UNROLLED for (int v = 0; v < ABREAST; v++)
        {
            vector difference = AT(others + from[v]) - own;
            sums[v] += difference * difference;
        }
    }
    UNROLLED for (int v = 0; v < ABREAST; v++) AT(out + to[v]) = sums[v];
}

INLINE size count_below(const bits *distances, size padded_count, int32_t limit)
{
    bits_vector counts = {0};
    UNROLLED for (size k = 0; k < padded_count; k += LANES) counts -= *(bits_vector *)(distances + k) < limit;
    size count = 0;
    UNROLLED for (int lane = 0; lane < LANES; lane++) count += counts[lane];
    return count;
}

/* Lists the `wanted` least distances, by bisecting for a limit that so many are below. Ties go to the first.
 */
FUNCTION void select_least(const bits *distances, size count, size wanted, size *chosen)
{
    int32_t low = 0, high = INT32_MAX;
    while (high - low > 1) {
        int32_t middle = low + (high - low) / 2;
        size below = count_below(distances, padded(count), middle);
        if (below <= wanted)
            low = middle;
        if (below >= wanted)
            high = middle;
    }
    size found = 0;
    for (size k = 0; k < count; k++) {
        chosen[found] = k;
        found += distances[k] < low;
    }
    for (size k = 0; k < count && found < wanted; k++)
        if (distances[k] >= low && distances[k] <= high - 1)
            chosen[found++] = k;
}

INLINE int is_nearer(const bits *distances, size a, size b)
{
    return distances[a] < distances[b] || (distances[a] == distances[b] && a < b);
}

/* Arguments: the guide, a patch's offsets in it, the references, each one's box, the reference's number in
   its box, the (lines, length) corners of a box, how many members to sort, the members. */
FUNCTION int match(const Argument *arguments)
{
    const real *guide = arguments[0].data;
    const int64_t *offsets = arguments[1].data, *references = arguments[2].data, *boxes = arguments[3].data;
    const int64_t *own = arguments[4].data, *corners = arguments[5].data;
    int64_t *members = arguments[7].data;
    size lines = arguments[5].shape[0], length = arguments[5].shape[1], count = lines * length;
    size sorted = arguments[6].number, wanted = arguments[7].shape[1];
    size stacks = arguments[2].shape[0];
    size room = arguments[0].shape[0] - furthest(offsets, arguments[1].shape[0]);
    if (wanted < 1 || wanted > count)
        return WRONG_SHAPE;
    if (furthest(own, stacks) >= count || furthest(references, stacks) >= room ||
        furthest(boxes, stacks) + furthest(corners, count) + LANES > room)
        return OUT_OF_RANGE;
    size in_line = (length + LANES - 1) / LANES,
         vectors = (lines * in_line + ABREAST - 1) / ABREAST * ABREAST;
    real *distances = zeros(padded(count) + LANES);
    size *from = malloc((2 * vectors + wanted + 1) * sizeof(size)), *to = from + vectors,
         *chosen = to + vectors;
    int status = distances && from ? DONE : NO_MEMORY;
    for (size v = 0; status == DONE && v < vectors; v++) {
        size repeated = smaller(v, lines * in_line - 1);
        to[v] = repeated / in_line * length + repeated % in_line * LANES;
        from[v] = corners[to[v]];
    }
    for (size r = 0; status == DONE && r < stacks; r++, members += wanted) {
        for (size v = 0; v < vectors; v += ABREAST)
            measure(
                guide + references[r], guide + boxes[r], offsets, arguments[1].shape[0], from + v, to + v,
                distances);
        bits *keys = (bits *)distances;
        for (size k = 0; k < padded(count); k++)
            keys[k] = k < count ? keys[k] & (INT32_MAX - 1) : INT32_MAX; /* no sign, even on a NaN */
        keys[own[r]] = -1;
        select_least(keys, count, wanted, chosen);
        for (size k = 0; k < wanted; k++) {
            for (size other = k + 1; k < sorted && other < wanted; other++)
                if (is_nearer(keys, chosen[other], chosen[k])) {
                    size nearer = chosen[other];
                    chosen[other] = chosen[k];
                    chosen[k] = nearer;
                }
            members[k] = boxes[r] + corners[chosen[k]];
        }
    }
    release(distances);
    free(from);
    return status;
}

/* Each target takes the candidate whose patch is most like its own, unless its source is better still. See
   solvers/texture/search.py. Arguments: the guide, its weights, where a patch's lines start, their length,
   the targets, their candidates, the sources, their distances. A negative candidate is skipped. */
FUNCTION int nearest(const Argument *arguments)
{
    const real *guide = arguments[0].data, *weights = arguments[1].data;
    const int64_t *lines = arguments[2].data, *targets = arguments[4].data, *others = arguments[5].data;
    int64_t *sources = arguments[6].data;
    real *distances = arguments[7].data;
    size count = arguments[4].shape[0], tries = arguments[5].shape[1], height = arguments[2].shape[0];
    if (!(arguments[3].number >= 1 && arguments[3].number <= arguments[0].shape[0]))
        return WRONG_SHAPE;
    size length = arguments[3].number, room = arguments[0].shape[0] - furthest(lines, height) - length;
    if (count && furthest(targets, count) > room)
        return OUT_OF_RANGE;
    for (size t = 0; t < count; t++)
        for (const int64_t *last = others + tries; others < last; others++) {
            if (*others > room)
                return OUT_OF_RANGE;
            if (*others < 0 || (*others == sources[t] && distances[t] < INFINITY))
                continue;
            real sum = 0;
            for (size line = 0; line < height && sum < distances[t]; line++) {
                const real *a = guide + targets[t] + lines[line], *b = guide + *others + lines[line];
                const real *weight = weights + (a - guide);
                vector sums = {0};
                size k = 0;
                for (; k + LANES <= length; k += LANES)
                    sums += AT(weight + k) * (AT(a + k) - AT(b + k)) * (AT(a + k) - AT(b + k));
                for (sum += total(sums); k < length; k++)
                    sum += weight[k] * (a[k] - b[k]) * (a[k] - b[k]);
            }
            if (sum < distances[t])
                distances[t] = sum, sources[t] = *others;
        }
    return DONE;
}
