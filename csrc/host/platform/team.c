#define _POSIX_C_SOURCE 200809L

#include "team.h"

#include <fenv.h>

#ifdef _WIN32
#include "threads_windows.h"
#else
#include "threads_posix.h"
#endif

/* A waiting thread spins for a few microseconds, then offers its core, then sleeps. */
enum { SPINS = 200, YIELDS = 200 };

struct mvcp_team {
    mvcp_task *task;
    void *context;
    int size;
    counter ranks_taken, arrived;
    counter phase;                    /* 0 or 1: each barrier flips it */
    counter claimed[MVCP_TEAM_LIMIT]; /* of each rank's parts, since the last barrier */
    monitor released;
    fenv_t arithmetic; /* the caller's precision and rounding, which Windows does not hand on */
};

static void release(mvcp_team *team, int phase) {
    monitor_enter(&team->released);
    counter_add(&team->phase, phase ? -1 : 1);
    monitor_wake_all(&team->released);
    monitor_leave(&team->released);
}

static void await_release(mvcp_team *team, int phase) {
    for (int tries = 0; tries < SPINS + YIELDS; tries++) {
        if (counter_read(&team->phase) != phase)
            return;
        if (tries < SPINS)
            thread_relax();
        else
            thread_yield();
    }
    monitor_enter(&team->released);
    while (counter_read(&team->phase) == phase)
        monitor_wait(&team->released);
    monitor_leave(&team->released);
}

void mvcp_team_wait(mvcp_team *team) {
    if (team->size == 1) {
        team->claimed[0] = 0;
        return;
    }
    const int phase = counter_read(&team->phase);
    if (counter_add(&team->arrived, 1) < team->size) {
        await_release(team, phase);
        return;
    }
    team->arrived = 0;
    for (int rank = 0; rank < team->size; rank++)
        team->claimed[rank] = 0;
    release(team, phase);
}

int mvcp_team_claim(mvcp_team *team, int rank, int parts) {
    for (int step = 0; step < team->size; step++) {
        const int owner = (rank + step) % team->size;
        const int part = counter_add(team->claimed + owner, 1) - 1;
        if (part < parts)
            return owner * parts + part;
    }
    return -1;
}

void mvcp_team_set_flag(int *flag) {
    if (!counter_read((counter *)flag))
        counter_add((counter *)flag, 1);
}

static THREAD_RESULT work(void *argument) {
    mvcp_team *team = argument;
    const int rank = counter_add(&team->ranks_taken, 1);
    fesetenv(&team->arithmetic);
    await_release(team, 0); /* the size is known only when every thread has been tried */
    team->task(team->context, team, rank, team->size);
    return 0;
}

void mvcp_team_run(int threads, mvcp_task *task, void *context) {
    thread workers[MVCP_TEAM_LIMIT];
    mvcp_team team = {.task = task, .context = context, .released = MONITOR_INITIALIZER};
    int size = 1;
    if (threads > 1)
        fegetenv(&team.arithmetic);
    while (size < threads && size < MVCP_TEAM_LIMIT && thread_start(workers + size, work, &team))
        size++;
    team.size = size;
    release(&team, 0);
    task(context, &team, 0, size);
    for (int rank = 1; rank < size; rank++)
        thread_join(workers[rank]);
    monitor_destroy(&team.released);
}
