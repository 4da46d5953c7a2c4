"""The loops of yardsticks/ring.c over TradeX's ring, one record at a time. Each returns nanoseconds for each turn."""

from libc.stdint cimport int64_t

from tradex_core.native cimport steady_ns
from tradex_core.streams.reader cimport Reader
from tradex_core.streams.ring cimport Ring


def write(Ring ring, int64_t count):
    cdef int64_t record[16]
    cdef int64_t sequence, began = steady_ns()
    for sequence in range(1, count + 1):
        record[0] = sequence
        ring.write(<char*>record, 1, began)
    return (steady_ns() - began) / <double>count


def ping(Ring ring, Reader answers, int64_t count):
    cdef int64_t record[16]
    cdef int64_t sequence, began = steady_ns()
    for sequence in range(1, count + 1):
        record[0] = sequence
        ring.write(<char*>record, 1, began)
        while not answers.available():
            pass
        assert (<int64_t*>answers.take())[0] == sequence
    return (steady_ns() - began) / <double>count


def pong(Reader questions, Ring ring, int64_t count):
    while questions.position < count:
        if questions.available():
            ring.write(questions.take(), 1, 0)
