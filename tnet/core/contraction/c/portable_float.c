/* Vectors of 16 bytes, which every 64-bit processor has: SSE2, NEON. */
#include "interface.h"
#define LOOPS portable_float
#define REAL float
#define SINGLE
#define VECTOR_BYTES 16
#define TARGET
#include "loops.h"
