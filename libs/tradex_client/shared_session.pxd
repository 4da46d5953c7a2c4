cimport cython

from tradex_client.link cimport now_s, wait
from tradex_client.pipeline cimport Pipeline
from tradex_client.session cimport Session
from tradex_core.trading.blotter cimport Answer

@cython.final
cdef class SharedSession:
    cdef readonly Session session
    cdef readonly Pipeline pipeline
    cdef readonly object lock
    cdef object _key, _callbacks, _progress, _closed, _reader
    cdef bint _watched
    cdef int _followers
    cdef double _called_s
    @cython.locals(session=Session, answer=Answer)
    cpdef call(self, bytes request, bytes extension, double deadline)
    @cython.locals(left_s=double)
    cdef void _advance(self, double deadline)
    cdef void _watch(self)
    cdef void _unwatch(self)
    cdef void _read(self)
