/* Checks, and arrays of seeded numbers, for the test programs. */
#ifndef HARNESS_H
#define HARNESS_H

#include <stdio.h>
#include <stdlib.h>

#include "math/real.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))

static inline void fail(int line, const char *condition) {
    fprintf(stderr, "line %d: %s\n", line, condition);
    exit(1);
}

static void *blocks[64];
static size_t block_count;

static inline void *allocate(size_t count, size_t size) {
    return blocks[block_count++] = calloc(count, size);
}

static inline void release(void) {
    while (block_count)
        free(blocks[--block_count]);
}

static inline unsigned below(unsigned limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(state >> 33) % limit;
}

static inline real *numbers(size_t count, real limit) {
    real *values = allocate(count, sizeof(real));
    for (size_t i = 0; i < count; i++)
        values[i] = limit * (real)below(10000) / 10000;
    return values;
}

static inline real *positive_matrices(size_t count, size_t n) {
    real *m = numbers(count * n * n, 1);
    for (size_t row = 0; row < count * n; row++)
        m[row * n + row % n] += (real)n;
    return m;
}

static inline void print(const real *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        printf("%.17g\n", (double)values[i]);
}

#endif
