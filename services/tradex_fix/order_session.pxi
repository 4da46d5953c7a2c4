from tradex_fix.session cimport Flow
from tradex_fix.session cimport Uplink

cdef class OrderSession(AccountSession):
    cdef readonly Flow flow
    cdef readonly Uplink uplink
    cdef readonly object inquiry
    cdef bint wants_input(self) except -1
    cdef bint is_finished(self) except -1
    cdef list interests(self)
    cdef read_client(self, Client client, bint is_readable)
    cdef step_source(self)
    cdef submit(self, int64_t safe)
