/* A motion model gives F and Q for one epoch, both sparse. */
#ifndef MVCP_MOTION_H
#define MVCP_MOTION_H

#include "state.h"

enum { MAX_COUPLINGS = 3, MAX_NOISES = 6 };

/* An entry of F off its diagonal of ones: x[to] += value x[from]. No `from` is also a `to`. */
typedef struct {
    int16_t to, from;
    real value;
} coupling;

/* A column g of Q's square root, so that Q is the sum of g g'. */
typedef struct {
    int16_t state[2];
    real sigma[2];
} noise_input;

typedef struct {
    int couplings, noises;
    coupling f[MAX_COUPLINGS];
    noise_input g[MAX_NOISES];
} transition;

/* Constant velocity under white acceleration (Eq. 24-25), whose power spectral density is `psd`:
 * horizontal and vertical, in m^2/s^3. `dt` may be negative. */
void mvcp_constant_velocity(const state_layout *layout, real dt, const real psd[2],
                            transition *out);

/* The variance that white acceleration adds to a position over `span` seconds. */
INLINE real motion_variance(real psd, real span) {
    return psd * real_abs(span) * square(span) * R(1.0 / 3);
}

#endif
