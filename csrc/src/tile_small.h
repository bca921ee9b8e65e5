/* What lanes_small.h does, for the operations of tile.h that take a quad. */
#ifndef MVCP_TILE_SMALL_H
#define MVCP_TILE_SMALL_H

COMMON void small_tile_add_diagonal(tile *t, const real *diagonal) {
    for (int k = 0; k < 4; k++)
        t->column[k].at[k] += diagonal[k];
}

COMMON void small_tile_add_outer(tile *restrict t, const real *a, const real *b) {
    for (int k = 0; k < 4; k++)
        EACH_LANE(4) t->column[k].at[lane] += b[k] * a[lane];
}

COMMON quad small_tile_apply(const tile *t, const real *v) {
    quad sum = quad_all(0);
    for (int k = 0; k < 4; k++)
        EACH_LANE(4) sum.at[lane] += v[k] * t->column[k].at[lane];
    return sum;
}

COMMON void small_bundle_add_strand(bundle *sum, const real *direction, const strand *s) {
    for (int k = 0; k < 4; k++) {
        sum->mean.at[k] += s->mean * direction[k];
        probe_add(sum->error + k, (float)direction[k], &s->error);
    }
}

COMMON void small_strand_add_projection(strand *sum, const real *direction, const bundle *b) {
    for (int k = 0; k < 4; k++)
        probe_add(&sum->error, (float)direction[k], b->error + k);
    sum->mean += small_quad_dot(direction, b->mean.at);
}

#define tile_add_diagonal(t, diagonal) small_tile_add_diagonal(t, (diagonal).at)
#define tile_add_outer(t, a, b) small_tile_add_outer(t, (a).at, (b).at)
#define tile_apply(t, v) small_tile_apply(t, (v).at)
#define tile_less_outers(t, a, b, one) tile_add_outer(t, quad_scale(-1, *(a)), *(b))
#define bundle_add_strands(sum, direction, s, one) small_bundle_add_strand(sum, (direction)->at, s)
#define strand_add_projection(sum, direction, b) small_strand_add_projection(sum, (direction).at, b)

#endif
