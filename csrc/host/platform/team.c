#define _POSIX_C_SOURCE 200809L

#include "team.h"

#include <pthread.h>
#include <sched.h>

/* A waiting thread spins for a few microseconds, then offers its core, then sleeps. */
enum { SPINS = 200, YIELDS = 200 };

struct mvcp_team {
    mvcp_task *task;
    void *context;
    int size, ranks_taken, arrived;
    unsigned generation;          /* counts the barriers passed */
    int claimed[MVCP_TEAM_LIMIT]; /* of each rank's parts, since the last barrier */
    pthread_mutex_t lock;
    pthread_cond_t released;
};

static void relax(void) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ __volatile__("yield");
#endif
}

static unsigned generation_of(mvcp_team *team) {
    return __atomic_load_n(&team->generation, __ATOMIC_ACQUIRE);
}

static void release(mvcp_team *team) {
    pthread_mutex_lock(&team->lock);
    __atomic_add_fetch(&team->generation, 1, __ATOMIC_RELEASE);
    pthread_cond_broadcast(&team->released);
    pthread_mutex_unlock(&team->lock);
}

static void await_release(mvcp_team *team, unsigned generation) {
    for (int tries = 0; tries < SPINS + YIELDS; tries++) {
        if (generation_of(team) != generation)
            return;
        if (tries < SPINS)
            relax();
        else
            sched_yield();
    }
    pthread_mutex_lock(&team->lock);
    while (generation_of(team) == generation)
        pthread_cond_wait(&team->released, &team->lock);
    pthread_mutex_unlock(&team->lock);
}

void mvcp_team_wait(mvcp_team *team) {
    if (team->size == 1) {
        team->claimed[0] = 0;
        return;
    }
    const unsigned generation = generation_of(team);
    if (__atomic_add_fetch(&team->arrived, 1, __ATOMIC_ACQ_REL) < team->size) {
        await_release(team, generation);
        return;
    }
    __atomic_store_n(&team->arrived, 0, __ATOMIC_RELAXED);
    for (int rank = 0; rank < team->size; rank++)
        team->claimed[rank] = 0;
    release(team);
}

int mvcp_team_claim(mvcp_team *team, int rank, int parts) {
    for (int step = 0; step < team->size; step++) {
        const int owner = (rank + step) % team->size;
        const int part = __atomic_fetch_add(team->claimed + owner, 1, __ATOMIC_RELAXED);
        if (part < parts)
            return owner * parts + part;
    }
    return -1;
}

static void *work(void *argument) {
    mvcp_team *team = argument;
    const int rank = __atomic_add_fetch(&team->ranks_taken, 1, __ATOMIC_RELAXED);
    await_release(team, 0); /* the size is known only when every thread has been tried */
    team->task(team->context, team, rank, team->size);
    return NULL;
}

void mvcp_team_run(int threads, mvcp_task *task, void *context) {
    pthread_t workers[MVCP_TEAM_LIMIT];
    mvcp_team team = {.task = task,
                      .context = context,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .released = PTHREAD_COND_INITIALIZER};
    int size = 1;
    while (size < threads && size < MVCP_TEAM_LIMIT &&
           pthread_create(&workers[size], NULL, work, &team) == 0)
        size++;
    team.size = size;
    release(&team);
    task(context, &team, 0, size);
    for (int rank = 1; rank < size; rank++)
        pthread_join(workers[rank], NULL);
    pthread_cond_destroy(&team.released);
    pthread_mutex_destroy(&team.lock);
}
