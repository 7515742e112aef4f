/* Preloaded into Home Assistant: adds an offset to the wall clock of that process alone.
 * The offset is in whole seconds, in the file that SOAK_CLOCK names, and may change at any time. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static volatile int64_t *offset;
static int (*real_gettime)(clockid_t, struct timespec *);
static int (*real_timedwait)(sem_t *, const struct timespec *);

__attribute__((constructor)) static void prepare(void) {
  if (offset) return;
  real_gettime = dlsym(RTLD_NEXT, "clock_gettime");
  real_timedwait = dlsym(RTLD_NEXT, "sem_timedwait");
  int file = open(getenv("SOAK_CLOCK"), O_RDONLY);
  offset = mmap(NULL, sizeof *offset, PROT_READ, MAP_SHARED, file, 0);
  if (offset == MAP_FAILED) abort();
  close(file);
}

int clock_gettime(clockid_t clock, struct timespec *now) {
  prepare();
  int status = real_gettime(clock, now);
  if (status == 0 && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE))
    now->tv_sec += *offset;
  return status;
}

int shifted_gettimeofday(struct timeval *now, void *zone) __asm__("gettimeofday");
int shifted_gettimeofday(struct timeval *now, void *zone) {
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  if (now) *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
  return 0;
}

time_t time(time_t *out) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  return out ? (*out = now.tv_sec) : now.tv_sec;
}

/* Some builds of Python wait for a lock until a time on the wall clock. */
int sem_timedwait(sem_t *semaphore, const struct timespec *deadline) {
  prepare();
  return real_timedwait(semaphore, &(struct timespec){deadline->tv_sec - *offset, deadline->tv_nsec});
}
