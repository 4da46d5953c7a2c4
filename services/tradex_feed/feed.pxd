cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.marketdata.messages cimport seq_on
from tradex_core.marketdata.mirror cimport Mirror
from tradex_core.runtime.loop cimport Loop

include "mold_sender.pxi"
include "topics.pxi"

cdef class Feed(Loop):
    cdef readonly list mirrors, channels
    cdef readonly object subscriptions
    cdef void* mirror_at[16]  # the same objects, for use without the GIL
    cdef void* channel_at[32]  # each group's, in each format
    cdef Topics topics
    cdef int groups, formats
    cdef bint is_heard
    cdef int64_t subscriptions_due_ns
    @cython.locals(done=int64_t, lag=int64_t)
    cdef int64_t step(self) except -1 nogil
    @cython.locals(taken=int64_t, channel=int)
    cdef int64_t publish(self, Mirror mirror, int first_channel, int64_t now_ns) except -1 nogil
    cdef int add_symbol(self, Mirror mirror, int32_t symbol) except -1
    cdef int serve_subscriptions(self, int64_t now_ns) except -1
    cdef int wait_for_work(self) except -1 nogil
