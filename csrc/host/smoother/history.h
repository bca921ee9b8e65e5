#pragma once
#include "fleet/fleet.h"
#define NO_ROW SIZE_MAX
typedef struct { size_t row; } trail;
typedef struct { mvcp_fleet *fleet; trail *trails; size_t limit; void *newest; int full; } mvcp_history;
static inline size_t snapshot_bytes(size_t a, size_t b) { return a + b; }
static inline int mvcp_history_record(mvcp_history *h) { return 1; }
static inline int mvcp_history_unwind(mvcp_history *h, const mvcp_track_rows *out, size_t work, size_t *d) { return 1; }
static inline void mvcp_history_free(mvcp_history *h) {}
