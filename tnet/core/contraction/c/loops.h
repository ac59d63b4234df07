/* All the loops, compiled once for each precision and set of instructions. */
#include "vectors.h"

#include "cholesky.h"
#include "products.h"

#include "grams.h"
#ifdef SINGLE
#include "matching.h"
#include "stacks.h"
#endif

const Loop LOOPS[] = {
    {"multiply", PRODUCT " R:ew", multiply},
    {"normal_equations", PRODUCT " l:t r:e r?e r?z R:zww R:zw", normal_equations},
    {"fitted", PRODUCT " l:t r:zw R:e", fitted},
    {"solve", "r:snn r:sn r?sn R:sn", solve},
#ifdef SINGLE
    {"match", "r:g l:o l:r l:r l:r l:ab n L:rm", match},
    {"nearest", "r:g r:g l:o n l:t l:tc L:t R:t", nearest},
    {"fill_stacks", "r:lp b:m l:ur l:sc n r:ed r:e n n n n R:kp", fill_stacks},
#endif
    {NULL, NULL, NULL},
};
