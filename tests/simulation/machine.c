/* Preloaded into the simulation, in place of the clock and of msync. The compiled services call both from C. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int64_t now_ns;          /* 0 while the real clock applies */
int64_t reads_until_cut; /* the read of the clock that brings this to 0 calls `on_cut` */
void (*on_cut)(void);
int (*on_msync)(void *start, size_t size); /* returns an errno, or 0 */

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (!now_ns || (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC)) return syscall(SYS_clock_gettime, clock, time);
    if (reads_until_cut && !--reads_until_cut) on_cut();
    time->tv_sec = now_ns / 1000000000;
    time->tv_nsec = now_ns % 1000000000;
    return 0;
}

int msync(void *start, size_t size, int flags) {
    if (!now_ns) return syscall(SYS_msync, start, size, flags);
    errno = on_msync(start, size);
    return errno ? -1 : 0;
}
