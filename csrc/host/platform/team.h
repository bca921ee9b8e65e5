/* A team of threads that lives for one call, so that a forked child inherits none. */
#ifndef MVCP_TEAM_H
#define MVCP_TEAM_H

#include <stddef.h>

enum { MVCP_TEAM_LIMIT = 256 };

typedef struct mvcp_team mvcp_team;
typedef void mvcp_task(void *context, mvcp_team *team, int rank, int size);

/* Runs `task` once for each rank from 0 to size - 1, and returns when all have ended. The caller
 * is rank 0. The size is `threads`, or less if that is over the limit or a thread cannot start;
 * it is at least 1. */
void mvcp_team_run(int threads, mvcp_task *task, void *context);

/* Returns once every rank has called it, with all their earlier writes visible. */
void mvcp_team_wait(mvcp_team *team);

/* Hands out each of size x `parts` parts once between two barriers, and then -1. A thread gets its
 * own first, and then helps the others, so that a slow core does not set the pace. */
int mvcp_team_claim(mvcp_team *team, int rank, int parts);

/* Makes `*flag` other than 0. Several threads may do so at once, and read it after a barrier. */
void mvcp_team_set_flag(int *flag);

/* Rank r's share of `count` items is from mvcp_team_share(count, r, size) up to that of r + 1. */
static inline size_t mvcp_team_share(size_t count, int rank, int size) {
    return (size_t)((unsigned long long)count * (unsigned)rank / (unsigned)size);
}

#endif
