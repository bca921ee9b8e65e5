/* All that a node needs, as one translation unit. For a microcontroller, compile this in place of
 * the files of src/: they then share one copy of each helper, which saves flash. */

/* GCC 12 can rewrite an address in a loop as an offset from null, take what follows for dead code,
 * and so drop a call that has effects. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-delete-null-pointer-checks")
#endif

/* The node needs only part of this function, so it must not pass for the public one. */
#define MVCP_NODE_ALONE
#define mvcp_multilaterate mvcp_multilaterate_anchors

#include "src/anchors.c"
#include "src/checksum.c"
#include "src/cooperate.c"
#include "src/estimate.c"
#include "src/filter.c"
#include "src/filter_update.c"
#include "src/fit.c"
#include "src/fixes.c"
#include "src/message.c"
#include "src/model.c"
#include "src/multilateration.c"
#include "src/node.c"
#include "src/node_exchange.c"
#include "src/node_queue.c"
#include "src/review.c"
#include "src/stations.c"
#include "src/track.c"

/* What stays visible under -fwhole-program, which saves a little more. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP(name) __typeof__(name) name __attribute__((externally_visible))
KEEP(mvcp_key);
KEEP(mvcp_default_options);
KEEP(mvcp_node_init);
KEEP(mvcp_node_start);
KEEP(mvcp_node_fix);
KEEP(mvcp_node_station);
KEEP(mvcp_node_range);
KEEP(mvcp_node_begin);
KEEP(mvcp_node_send);
KEEP(mvcp_node_receive);
KEEP(mvcp_node_missing);
KEEP(mvcp_node_end);
KEEP(mvcp_node_count);
#endif
