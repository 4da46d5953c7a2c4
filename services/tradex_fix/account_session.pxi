from tradex_fix.compiled cimport Outbound
from tradex_fix.compiled cimport Peer
from tradex_fix.compiled cimport Progress
from tradex_fix.session cimport FixSession
from tradex_fix.compiled cimport SessionStore
from tradex_fix.compiled cimport Transcript

cdef int64_t MAX_HELD

@cython.final
cdef class Client:
    cdef readonly Peer peer
    cdef readonly FixSession session
    cdef readonly object viewer

cdef class AccountSession:
    cdef readonly SessionStore store
    cdef readonly Progress progress
    cdef readonly Outbound outbound
    cdef readonly Client client
    cdef readonly str account
    cdef readonly Transcript transcript
    cdef Peer last_peer
    cdef object surroundings, applicant, key, number, counted
    cdef bint has_unread, has_work
    cdef bint wants_input(self) except -1
    cdef bint is_finished(self) except -1
    cdef list interests(self)
    @cython.locals(client=Client)
    cdef step(self, double now_s, set readable)
    cdef step_source(self)
    cdef read_client(self, Client client, bint is_readable)
    cdef submit(self, int64_t safe)

cdef class DropCopySession(AccountSession):
    cdef readonly object drop_copy
    cdef step_source(self)
