/* A small thread pool, and a way for long loops to notice Ctrl-C.

   OpenMP is avoided: libgomp hangs in forked children and spins against OpenBLAS. */
#ifndef DD_POOL_H
#define DD_POOL_H

#include <stddef.h>

#define MAX_THREADS 256

/* `slot` is below the thread count, and no two running tasks of a job share one. */
typedef void (*Task)(void *context, ptrdiff_t index, int slot);

typedef struct {
    long cancelled;
    unsigned long owner; /* the calling thread, the only one that may run signal handlers */
    double next_check;
} Watch;

void pool_watch_start(Watch *watch);

/* True once a signal handler has raised; the exception is then set in the owner. */
int pool_interrupted(Watch *watch);

/* Runs tasks 0 to count - 1. If the pool is in use, the caller runs them all. `watch` may
   be NULL. */
void pool_run(Task task, void *context, ptrdiff_t count, int threads, Watch *watch);

/* A forked child has none of its parent's workers. */
void pool_forget_workers(void);

#endif
