/* mvcp: 3D cooperative positioning (Tang et al., 2022, doi:10.3390/rs14236094).
 *
 * C99, no heap, no globals. The caller owns all memory. Lengths are in metres and times in
 * seconds, in one right-handed frame with z up. Matrices are row-major. A function that fails
 * leaves its outputs untouched. Define MVCP_FLOAT, for the library and its users alike, to
 * compute in float. */
#ifndef MVCP_H
#define MVCP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef MVCP_FLOAT
typedef float mvcp_real;
#else
typedef double mvcp_real;
#endif

typedef enum {
    MVCP_OK = 0,
    MVCP_AMBIGUOUS = 1,    /* a mirror solution fits as well */
    MVCP_INCONSISTENT = 2, /* no point satisfies the ranges */
    MVCP_DEGENERATE = 3,   /* the geometry or the matrix has too low a rank */
    MVCP_COASTING = 4,     /* predicted, with no recent measurement */
    MVCP_UNKNOWN = 5,      /* no position */
    MVCP_INVALID = 6,      /* an argument breaks the function's contract */
    MVCP_LATE = 7,         /* too old to use, or seen before */
    MVCP_FULL = 8          /* the caller's memory has no room for it */
} mvcp_status;

#ifdef __cplusplus
}
#endif

#endif
