from tradex_core.desk.desk cimport EventSource, Reporter
from tradex_core.records cimport Command
from tradex_core.streams.reader cimport Reader
from tradex_core.telemetry.layout cimport Meter

cdef class GroupEvents(EventSource):
    cdef Reporter reporter
    cdef readonly Reader events
    cdef int group
    cdef Meter* meter
    cdef int feed(self, Command* command) except -1 nogil
    cdef int check_pending(self) except -1 nogil
    cdef int refuse(self) except -1 nogil
