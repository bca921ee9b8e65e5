/* What team.c needs of Windows. threads_posix.h has the same names, and says what they do. */
#ifndef MVCP_THREADS_WINDOWS_H
#define MVCP_THREADS_WINDOWS_H

#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <windows.h>

typedef HANDLE thread;
typedef volatile LONG counter;

typedef struct {
    SRWLOCK lock;
    CONDITION_VARIABLE changed;
} monitor;

#define MONITOR_INITIALIZER {SRWLOCK_INIT, CONDITION_VARIABLE_INIT}

#define THREAD_RESULT unsigned __stdcall

static int thread_start(thread *t, unsigned(__stdcall *run)(void *), void *argument) {
    *t = (HANDLE)_beginthreadex(NULL, 0, run, argument, 0, NULL);
    return *t != NULL;
}

static void thread_join(thread t) {
    WaitForSingleObject(t, INFINITE);
    CloseHandle(t);
}

static void thread_yield(void) {
    SwitchToThread();
}

static void thread_relax(void) {
    YieldProcessor();
}

static void monitor_enter(monitor *m) {
    AcquireSRWLockExclusive(&m->lock);
}

static void monitor_leave(monitor *m) {
    ReleaseSRWLockExclusive(&m->lock);
}

static void monitor_wait(monitor *m) {
    SleepConditionVariableSRW(&m->changed, &m->lock, INFINITE, 0);
}

static void monitor_wake_all(monitor *m) {
    WakeAllConditionVariable(&m->changed);
}

static void monitor_destroy(monitor *m) {
    (void)m; /* neither part holds anything */
}

static int counter_add(counter *c, int step) {
    return (int)InterlockedExchangeAdd(c, step) + step;
}

static int counter_read(counter *c) {
    return (int)InterlockedCompareExchange(c, 0, 0);
}

#endif
