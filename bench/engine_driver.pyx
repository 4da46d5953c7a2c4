# cython: boundscheck=False, wraparound=False
"""Feeds an engine as a matcher does. A row is (action, order_id, side, price_ticks, lots, symbol)."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from tradex_core.engine.engine cimport Engine
from tradex_core.engine.layout cimport Action
from tradex_core.native cimport steady_ns
from tradex_core.records cimport Command, CommandKind, TimeInForce

cdef enum:
    BATCH = 64


cdef inline void fill(Command* command, const int64_t* row) noexcept:
    command.kind = CommandKind.CANCEL if row[0] == Action.CANCEL else CommandKind.NEW
    command.time_in_force = TimeInForce.IOC if row[0] == Action.IOC else TimeInForce.GTC
    command.order_id, command.side, command.price = row[1], row[2], row[3]
    command.quantity, command.symbol = row[4], row[5]


def time_each(Engine engine, const int64_t[:, ::1] rows, int64_t[::1] took_ns, int64_t[::1] trades):
    """One request at a time, each timed until its events have been handed over."""
    cdef Command command
    cdef int64_t row, start_ns, traded = 0
    memset(&command, 0, sizeof(Command))
    for row in range(len(rows)):
        fill(&command, &rows[row, 0])
        start_ns = steady_ns()
        engine.apply(&command)
        engine.books.events.flush(0)
        took_ns[row] = steady_ns() - start_ns
        trades[row] = engine.books.book.trade_seq - traded
        traded += trades[row]


def time_all(Engine engine, const int64_t[:, ::1] rows):
    """A backlog of requests, in batches. Returns the nanoseconds for all."""
    cdef Command commands[BATCH]
    cdef int64_t start, index, count, start_ns = steady_ns()
    memset(commands, 0, sizeof(commands))
    for start in range(0, len(rows), BATCH):
        count = min(BATCH, len(rows) - start)
        for index in range(count):
            fill(&commands[index], &rows[start + index, 0])
        engine.expect(commands, count)
        for index in range(count):
            engine.apply(&commands[index])
        engine.books.events.flush(0)
    return steady_ns() - start_ns
