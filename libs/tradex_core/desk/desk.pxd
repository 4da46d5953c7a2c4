cimport cython

from tradex_core.records cimport Command

include "../engine/buckets.pxi"
include "../engine/index.pxi"
include "extensions.pxi"
include "balances.pxi"
include "holds.pxi"
include "ledger.pxi"
include "store.pxi"
include "throttle.pxi"
include "admission.pxi"
include "funding.pxi"
include "mass_cancel.pxi"
include "waiting.pxi"
include "intake.pxi"
include "reporter.pxi"
include "senders.pxi"
include "state.pxi"

cdef class EventSource:
    cdef int feed(self, Command* command) except -1 nogil

@cython.final
cdef class Desk:
    cdef readonly OrderStore store
    cdef readonly Intake intake
    cdef readonly Reporter reporter
    cdef readonly Senders senders
    cdef readonly list sources
    cdef void* source_pointers[16]
    cdef int source_count, group, last_group
    cdef bint is_answering
    cdef void admit(self, Command* command) noexcept nogil
    cdef int readmit(self, Command* command) except -1 nogil
    cdef int answer(self, Command* command) except -1 nogil
    cdef inline void choose_groups(self, int group) noexcept nogil
