#include "interface.h"
#ifdef WITH_AVX2
#define LOOPS avx2_double
#define REAL double
#define VECTOR_BYTES 32
#define TARGET __attribute__((target("avx2,fma")))
#include "loops.h"
#endif
