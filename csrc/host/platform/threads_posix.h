/* What team.c needs of POSIX. threads_windows.h has the same names. */
#ifndef MVCP_THREADS_POSIX_H
#define MVCP_THREADS_POSIX_H

#include <pthread.h>
#include <sched.h>

typedef pthread_t thread;
typedef int counter;

/* A lock with a condition variable. */
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
} monitor;

#define MONITOR_INITIALIZER {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER}

/* What a thread's function returns. */
#define THREAD_RESULT void *

/* Returns 0 if it cannot. */
static int thread_start(thread *t, void *(*run)(void *), void *argument) {
    return pthread_create(t, NULL, run, argument) == 0;
}

static void thread_join(thread t) {
    pthread_join(t, NULL);
}

static void thread_yield(void) {
    sched_yield();
}

/* Tells the processor that this thread is spinning. */
static void thread_relax(void) {
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__i386__))
    __builtin_ia32_pause();
#elif defined(__GNUC__) && defined(__aarch64__)
    __asm__ __volatile__("yield");
#endif
}

static void monitor_enter(monitor *m) {
    pthread_mutex_lock(&m->lock);
}

static void monitor_leave(monitor *m) {
    pthread_mutex_unlock(&m->lock);
}

static void monitor_wait(monitor *m) {
    pthread_cond_wait(&m->changed, &m->lock);
}

static void monitor_wake_all(monitor *m) {
    pthread_cond_broadcast(&m->changed);
}

static void monitor_destroy(monitor *m) {
    pthread_cond_destroy(&m->changed);
    pthread_mutex_destroy(&m->lock);
}

/* Both are atomic. An addition acquires and releases, and returns the sum; a read acquires. */
#ifdef __GNUC__
static int counter_add(counter *c, int step) {
    return __atomic_add_fetch(c, step, __ATOMIC_ACQ_REL);
}

static int counter_read(counter *c) {
    return __atomic_load_n(c, __ATOMIC_ACQUIRE);
}
#else
static int counter_add(counter *c, int step) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* C99 has no atomics */
    pthread_mutex_lock(&lock);
    const int sum = *c += step;
    pthread_mutex_unlock(&lock);
    return sum;
}

static int counter_read(counter *c) {
    return counter_add(c, 0);
}
#endif

#endif
