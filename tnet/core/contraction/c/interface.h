/* What the Python module and the loops agree on. */
#include <stddef.h>
#include <stdint.h>

#ifndef __GNUC__
#error "the loops use the vector types of GCC and Clang; without them tnet runs on NumPy"
#endif

/* GCC on Windows does not align the stack for vectors of 32 bytes, so there it builds the portable loops. */
#if defined(__x86_64__) && (!defined(_WIN32) || defined(__clang__))
#define WITH_AVX2
#endif

#define MOST_AXES 3
#define MOST_ARGUMENTS 16

/* A contiguous array, or a number. For None, `data` is NULL and the shape is zero. */
typedef struct {
    void *data;
    ptrdiff_t shape[MOST_AXES];
    double number;
} Argument;

enum { DONE, NO_MEMORY, WRONG_SHAPE, OUT_OF_RANGE, NOT_POSITIVE };

/* `signature` has a word for each argument, such as "r:ab". Its first letter is r for reals, i for 32-bit and
   l for 64-bit integers, b for booleans or n for a number, and a capital if the array is written. Then comes
   ":", or "?" if None is allowed, and a letter for each axis. Axes with the same letter must be equally long.
   The module checks all that; a loop checks the sizes that follow from others, and its indices. */
typedef struct {
    const char *name, *signature;
    int (*run)(const Argument *);
} Loop;

extern const Loop portable_float[], portable_double[], avx2_float[], avx2_double[];
