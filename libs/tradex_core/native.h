/* The few things that Python cannot say: atomics, bit scans, 128-bit products, the clocks and invariants. */
#pragma once
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

/* The ordinary build drops the condition unread. Cython works out `and`, `or` and `a < b < c` ahead of the macro,
   where the C compiler can drop everything but a call. So a condition that calls a function has none of those. */
#ifdef TRADEX_CHECKED_BUILD
#include <stdio.h>
#include <stdlib.h>
static inline void invariant_broken(const char *file, int line) {
    fprintf(stderr, "%s:%d: an invariant is broken\n", file, line);
    abort();
}
#define invariant(condition) ((condition) ? (void)0 : invariant_broken(__FILE__, __LINE__))
#else
#define invariant(condition) ((void)0)
#endif

#define SHARED(word) ((_Atomic int64_t *)(word))
static inline int64_t load_acquire(int64_t *word) { return atomic_load_explicit(SHARED(word), memory_order_acquire); }
static inline int64_t load_relaxed(int64_t *word) { return atomic_load_explicit(SHARED(word), memory_order_relaxed); }
static inline void store_release(int64_t *word, int64_t v) { atomic_store_explicit(SHARED(word), v, memory_order_release); }
static inline void store_relaxed(int64_t *word, int64_t v) { atomic_store_explicit(SHARED(word), v, memory_order_relaxed); }
static inline int64_t fetch_or(int64_t *word, int64_t bits) { return atomic_fetch_or(SHARED(word), bits); }
static inline int64_t fetch_and(int64_t *word, int64_t bits) { return atomic_fetch_and(SHARED(word), bits); }
static inline void fence_acquire(void) { atomic_thread_fence(memory_order_acquire); }
static inline void fence_release(void) { atomic_thread_fence(memory_order_release); }
static inline void fence_full(void) { atomic_thread_fence(memory_order_seq_cst); }

static inline uint64_t bit(int index) { return (uint64_t)1 << index; }
static inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
static inline int highest_bit(uint64_t bits) { return 63 - __builtin_clzll(bits); }
static inline void prefetch(const void *address) { __builtin_prefetch(address, 1); }

static inline int64_t multiply_divide(int64_t a, int64_t b, int64_t c) { return (int64_t)((__int128)a * b / c); }
static inline int multiply_overflows(int64_t a, int64_t b, int64_t *product) { return __builtin_mul_overflow(a, b, product); }

/* Whether a * b > limit * 10**shift, exactly, for a, b and limit that are not negative. */
static inline int product_exceeds(int64_t a, int64_t b, int64_t limit, int shift) {
    __int128 left = (__int128)a * b, right = limit;
    for (; shift > 0; shift--) if (__builtin_mul_overflow(right, 10, &right)) return 0;
    for (; shift < 0; shift++) if (__builtin_mul_overflow(left, 10, &left)) return 1;
    return left > right;
}

static inline int64_t read_clock_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}
static inline int64_t wall_ns(void) { return read_clock_ns(CLOCK_REALTIME); }
static inline int64_t steady_ns(void) { return read_clock_ns(CLOCK_MONOTONIC); }
