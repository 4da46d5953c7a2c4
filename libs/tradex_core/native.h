/* The few things that Python cannot say: atomics, bit scans, wide integers, the clocks and invariants. */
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

/* A sum of products in two words, for a and b that are not negative. */
static inline unsigned __int128 join_words(const uint64_t *sum) { return (unsigned __int128)sum[1] << 64 | sum[0]; }
static inline int is_product(const uint64_t *sum, int64_t a, int64_t b) { return join_words(sum) == (unsigned __int128)a * b; }
static inline void add_product(uint64_t *sum, int64_t a, int64_t b) {
    unsigned __int128 total = join_words(sum) + (unsigned __int128)a * b;
    sum[0] = (uint64_t)total, sum[1] = (uint64_t)(total >> 64);
}

/* An Amount of records.py: five words in two's complement. Factors are never negative, nor is what is divided. */
#define WIDE_WORDS 5
#define WORDS(wide) ((uint64_t *)(wide))
#define EACH_WORD _Pragma("GCC unroll 5") for (int at = 0; at < WIDE_WORDS; at++)
static inline void wide_set(void *wide, int64_t value) { EACH_WORD WORDS(wide)[at] = at ? value >> 63 : value; }
static inline int wide_fits(const void *wide) {
    uint64_t rest = 0, sign = (int64_t)WORDS(wide)[0] >> 63;
    EACH_WORD rest |= at ? WORDS(wide)[at] ^ sign : 0;
    return !rest;
}
static inline int wide_sign(const void *wide) {
    uint64_t any = 0;
    EACH_WORD any |= WORDS(wide)[at];
    return (int64_t)WORDS(wide)[WIDE_WORDS - 1] < 0 ? -1 : any != 0;
}
/* Compilers lose the carry flag between words, and call a library to divide. The checked build tests the plain C. */
#if defined(__x86_64__) && !defined(TRADEX_CHECKED_BUILD)
#define WITH_CARRY(first, next, sum, other) __asm__( \
    first " %1, (%6); " next " %2, 8(%6); " next " %3, 16(%6); " next " %4, 24(%6); " next " %5, 32(%6)" \
    : "+m"(*(uint64_t (*)[WIDE_WORDS])(sum)) \
    : "r"(WORDS(other)[0]), "r"(WORDS(other)[1]), "r"(WORDS(other)[2]), "r"(WORDS(other)[3]), "r"(WORDS(other)[4]), "r"(sum) \
    : "cc")
static inline void wide_add(void *sum, const void *other) { WITH_CARRY("addq", "adcq", sum, other); }
static inline void wide_subtract(void *sum, const void *other) { WITH_CARRY("subq", "sbbq", sum, other); }
static inline uint64_t divide_words(uint64_t high, uint64_t low, uint64_t divisor) {
    __asm__("divq %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
    return low;
}
#else
static inline void wide_add(void *sum, const void *other) {
    unsigned __int128 carry = 0;
    EACH_WORD WORDS(sum)[at] = (uint64_t)(carry = (carry >> 64) + WORDS(sum)[at] + WORDS(other)[at]);
}
static inline void wide_subtract(void *sum, const void *other) {
    unsigned __int128 carry = (unsigned __int128)1 << 64;
    EACH_WORD WORDS(sum)[at] = (uint64_t)(carry = (carry >> 64) + WORDS(sum)[at] + ~WORDS(other)[at]);
}
static inline uint64_t divide_words(uint64_t high, uint64_t low, uint64_t divisor) {
    return (uint64_t)(((unsigned __int128)high << 64 | low) / divisor);
}
#endif
/* Word by word, since a vector load of words that were just stored has to wait for them to reach the cache. */
static inline void wide_copy(void *to, const void *from) { EACH_WORD WORDS(to)[at] = ((const volatile uint64_t *)from)[at]; }
static inline void wide_negate(void *wide) {
    unsigned __int128 carry = (unsigned __int128)1 << 64;
    EACH_WORD WORDS(wide)[at] = (uint64_t)(carry = (carry >> 64) + ~WORDS(wide)[at]);
}
static inline int wide_exceeds(const void *wide, const void *limit) {
    int at = WIDE_WORDS - 1;
    if (WORDS(wide)[at] != WORDS(limit)[at]) return (int64_t)WORDS(wide)[at] > (int64_t)WORDS(limit)[at];
    while (at && WORDS(wide)[at] == WORDS(limit)[at]) at--;
    return WORDS(wide)[at] > WORDS(limit)[at];
}
/* Returns the word that is carried out. `product` may be `wide`. */
static inline uint64_t wide_multiply(void *product, const void *wide, uint64_t factor) {
    uint64_t carry = 0;
    EACH_WORD {
        unsigned __int128 part = (unsigned __int128)WORDS(wide)[at] * factor;
        carry = (uint64_t)(part >> 64) + __builtin_add_overflow((uint64_t)part, carry, &WORDS(product)[at]);
    }
    return carry;
}
/* In place, rounding down, with a word `above` it that is less than the divisor. Returns the remainder. */
static inline uint64_t wide_divide(void *wide, uint64_t divisor, uint64_t above) {
    for (int at = WIDE_WORDS - 1; at >= 0; at--) {
        uint64_t word = WORDS(wide)[at];
        if (above || word) WORDS(wide)[at] = divide_words(above, word, divisor);
        above = word - WORDS(wide)[at] * divisor;
    }
    return above;
}

static inline int64_t read_clock_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}
static inline int64_t wall_ns(void) { return read_clock_ns(CLOCK_REALTIME); }
static inline int64_t steady_ns(void) { return read_clock_ns(CLOCK_MONOTONIC); }
