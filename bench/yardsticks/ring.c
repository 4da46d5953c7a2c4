/* A bare ring of 128-byte records: a copy and a release store, with no marks, stamps or lap check.
 * ring write|hop COUNT prints nanoseconds for each write, or for each hop between two spinning processes. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { CAPACITY = 32768 };
typedef struct { int64_t words[16]; } Record;
typedef struct { _Atomic int64_t head; _Alignas(64) Record slots[CAPACITY]; } Ring;

static void put(Ring *ring, int64_t sequence, const Record *record) {
    ring->slots[sequence % CAPACITY] = *record;
    atomic_store_explicit(&ring->head, sequence, memory_order_release);
}

static void get(Ring *ring, int64_t sequence, Record *record) {
    while (atomic_load_explicit(&ring->head, memory_order_acquire) < sequence) {}
    *record = ring->slots[sequence % CAPACITY];
}

static double now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e9 + now.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int hop = !strcmp(argv[1], "hop");
    int64_t count = atoll(argv[2]);
    Ring *rings = mmap(0, 2 * sizeof(Ring), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    Record record = {0};
    if (hop && !fork()) {
        for (int64_t sequence = 1; sequence <= count; sequence++) {
            get(&rings[0], sequence, &record);
            put(&rings[1], sequence, &record);
        }
        return 0;
    }
    double began = now_ns();
    for (int64_t sequence = 1; sequence <= count; sequence++) {
        record.words[0] = sequence;
        put(&rings[0], sequence, &record);
        if (hop) get(&rings[1], sequence, &record);
        if (record.words[0] != sequence) return 1;
    }
    printf("%f\n", (now_ns() - began) / count / (1 + hop));
    wait(0);
    return 0;
}
