from libc.stdint cimport int64_t

from tradex_core.engine.engine cimport Engine
from tradex_core.runtime.loop cimport Loop
from tradex_core.streams.publisher cimport Publisher
from tradex_core.streams.reader cimport Reader
from tradex_core.telemetry.histogram cimport observe

cdef class Matcher(Loop):
    cdef readonly int group
    cdef readonly Engine engine
    cdef readonly Reader commands
    cdef readonly Publisher events
    cdef public object checkpoints
    cdef int64_t step(self) except -1 nogil
    cdef void publish(self) noexcept nogil
    cdef void count(self, int64_t commands, int64_t duration_ns) noexcept nogil
    cdef int checkpoint(self) except -1
