#include "dense.h"

#include <string.h>

#include "math/cholesky.h"
#include "math/vec4.h"

/* A patch of the product is TALL x WIDE, which fills AVX2's registers. Its factors are packed
 * DEEP rows at a time, and PATCHES of them share each packed strip of b. */
enum { TALL = 6, WIDE = 8, DEEP = 96, PATCHES = 16, SMALL = 12 };

typedef struct {
    real at[DEEP][TALL];
    size_t begin, end; /* the rows that are not all zeros lie between */
} strip;

INLINE size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

INLINE dense part(dense m, size_t row, size_t column, size_t rows, size_t columns) {
    const dense p = {dense_row(m, row) + column, rows, columns, m.stride};
    return p;
}

/* sum += factor x */
INLINE void add_scaled(size_t n, real *restrict sum, real factor, const real *restrict x) {
    for (size_t i = 0; i < n; i++)
        sum[i] += factor * x[i];
}

/* Copies up to `width` numbers, and pads them with zeros. */
INLINE void copy_padded(real *to, const real *from, size_t count, size_t width) {
    if (count >= width)
        memcpy(to, from, width * sizeof *to);
    else
        for (size_t i = 0; i < width; i++)
            to[i] = i < count ? from[i] : 0;
}

INLINE int is_zero(const real row[TALL]) {
    int zero = 1;
    for (int i = 0; i < TALL; i++)
        zero &= row[i] == 0;
    return zero;
}

/* Packs the first columns of `a`, and returns whether they hold anything. */
INLINE int pack(strip *s, dense a) {
    for (size_t k = 0; k < a.rows; k++)
        copy_padded(s->at[k], dense_row(a, k), a.columns, TALL);
    for (s->end = a.rows; s->end && is_zero(s->at[s->end - 1]);)
        s->end--;
    for (s->begin = 0; s->begin < s->end && is_zero(s->at[s->begin]);)
        s->begin++;
    return s->end > 0;
}

/* Subtracts from the first patch of `c`. */
INLINE void subtract_patch(dense c, const strip *a, const real *b) {
    vec4 sum[TALL][2];
    for (int i = 0; i < TALL; i++)
        sum[i][0] = sum[i][1] = vec4_of(0, 0, 0, 0);
    for (size_t k = a->begin; k < a->end; k++)
        for (int i = 0; i < TALL; i++) {
            sum[i][0] = vec4_add(sum[i][0], a->at[k][i], vec4_load(b + WIDE * k));
            sum[i][1] = vec4_add(sum[i][1], a->at[k][i], vec4_load(b + WIDE * k + 4));
        }
    real patch[TALL][WIDE];
    for (int i = 0; i < TALL; i++)
        for (int j = 0; j < 2; j++)
            vec4_store(patch[i] + 4 * j, sum[i][j]);
    for (size_t i = 0; i < least(c.rows, TALL); i++)
        if (c.columns >= WIDE)
            add_scaled(WIDE, dense_row(c, i), -1, patch[i]);
        else
            add_scaled(c.columns, dense_row(c, i), -1, patch[i]);
}

/* For at most PATCHES x TALL rows of c, and DEEP rows of a and b. If `upper`, c's first entry is
 * on the diagonal. */
INLINE void subtract_band(dense c, dense a, dense b, int upper) {
    strip strips[PATCHES];
    real packed[WIDE * DEEP];
    int any = 0;
    for (size_t i = 0; i < c.rows; i += TALL)
        any |= pack(strips + i / TALL, part(a, 0, i, a.rows, a.columns - i));
    for (size_t j = 0; any && j < c.columns; j += WIDE) {
        for (size_t k = 0; k < b.rows; k++)
            copy_padded(packed + WIDE * k, dense_row(b, k) + j, b.columns - j, WIDE);
        for (size_t i = 0; i < (upper ? least(c.rows, j + WIDE) : c.rows); i += TALL)
            if (strips[i / TALL].end)
                subtract_patch(part(c, i, j, c.rows - i, c.columns - j), strips + i / TALL, packed);
    }
}

static void subtract(dense c, dense a, dense b, int upper) {
    for (size_t i = 0; i < c.rows; i += PATCHES * TALL)
        for (size_t k = 0; k < a.rows; k += DEEP) {
            const size_t rows = least(c.rows - i, PATCHES * TALL), depth = least(a.rows - k, DEEP);
            const size_t j = upper ? i : 0, columns = c.columns - j;
            subtract_band(part(c, i, j, rows, columns), part(a, k, i, depth, rows),
                          part(b, k, j, depth, columns), upper);
        }
}

void mvcp_dense_subtract(dense c, dense a, dense b) {
    subtract(c, a, b, 0);
}

void mvcp_dense_subtract_upper(dense c, dense a, dense b) {
    subtract(c, a, b, 1);
}

void mvcp_dense_zero(dense m) {
    for (size_t i = 0; i < m.rows; i++)
        memset(dense_row(m, i), 0, m.columns * sizeof(real));
}

/* Both go a cache line of columns at a time. */
void mvcp_dense_mirror(dense m) {
    for (size_t first = 0; first < m.rows; first += WIDE)
        for (size_t i = first + 1; i < m.rows; i++)
            for (size_t j = first; j < least(first + WIDE, i); j++)
                dense_row(m, i)[j] = dense_row(m, j)[i];
}

void mvcp_dense_transpose(dense out, dense in) {
    for (size_t first = 0; first < out.columns; first += WIDE)
        for (size_t i = 0; i < out.rows; i++)
            for (size_t j = first; j < least(first + WIDE, out.columns); j++)
                dense_row(out, i)[j] = dense_row(in, j)[i];
}

INLINE real reciprocal(real pivot) {
    return pivot > 0 ? 1 / pivot : 0;
}

static void solve_small(dense factor, dense b) {
    for (size_t i = 0; i < b.rows; i++) {
        real *row = dense_row(b, i);
        const real scale = reciprocal(dense_row(factor, i)[i]);
        for (size_t k = 0; k < i; k++)
            add_scaled(b.columns, row, -dense_row(factor, k)[i], dense_row(b, k));
        for (size_t j = 0; j < b.columns; j++)
            row[j] *= scale;
    }
}

/* About half, in whole patches. */
INLINE size_t half_of(size_t n) {
    return (n / 2 + TALL - 1) / TALL * TALL;
}

void mvcp_dense_solve(dense factor, dense b) {
    const size_t top = half_of(b.rows), rest = b.rows - top;
    if (b.rows <= SMALL) {
        solve_small(factor, b);
        return;
    }
    const dense done = part(b, 0, 0, top, b.columns), left = part(b, top, 0, rest, b.columns);
    mvcp_dense_solve(factor, done);
    subtract(left, part(factor, 0, top, top, rest), done, 0);
    mvcp_dense_solve(part(factor, top, top, rest, rest), left);
}

static void factor_small(dense m, const real *floors) {
    for (size_t i = 0; i < m.rows; i++) {
        real *row = dense_row(m, i);
        const real scale = row[i] > floors[i] ? 1 / real_sqrt(row[i]) : 0;
        for (size_t j = i; j < m.rows; j++)
            row[j] *= scale;
        for (size_t j = i + 1; j < m.rows; j++)
            add_scaled(m.rows - j, dense_row(m, j) + j, -row[j], row + j);
    }
}

static void factor_above(dense m, const real *floors) {
    const size_t top = half_of(m.rows), rest = m.rows - top;
    if (m.rows <= SMALL) {
        factor_small(m, floors);
        return;
    }
    const dense side = part(m, 0, top, top, rest), corner = part(m, top, top, rest, rest);
    factor_above(part(m, 0, 0, top, top), floors);
    mvcp_dense_solve(m, side);
    subtract(corner, side, side, 1);
    factor_above(corner, floors + top);
}

void mvcp_dense_factor(dense m, real *scratch) {
    for (size_t i = 0; i < m.rows; i++)
        scratch[i] = PIVOT_TOLERANCE * real_abs(dense_row(m, i)[i]);
    factor_above(m, scratch);
}

void mvcp_dense_solve_vector(dense factor, real *x) {
    for (size_t i = 0; i < factor.rows; i++) {
        const real *row = dense_row(factor, i);
        x[i] *= reciprocal(row[i]);
        add_scaled(factor.rows - i - 1, x + i + 1, -x[i], row + i + 1);
    }
}

void mvcp_dense_solve_back(dense factor, real *x) {
    for (size_t i = factor.rows; i--;) {
        const real *row = dense_row(factor, i);
        x[i] = (x[i] - dot(factor.rows - i - 1, row + i + 1, x + i + 1)) * reciprocal(row[i]);
    }
}

void mvcp_dense_add_rows(real *sum, dense m, const real *x) {
    for (size_t i = 0; i < m.rows; i++)
        add_scaled(m.columns, sum, x[i], dense_row(m, i));
}
