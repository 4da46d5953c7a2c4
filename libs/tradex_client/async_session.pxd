cimport cython

from tradex_client.link cimport now_s
from tradex_client.pipeline cimport Batch, Pipeline
from tradex_client.session cimport Session

@cython.final
cdef class AsyncSession:
    cdef readonly Session session
    cdef readonly Pipeline pipeline
    cdef readonly object lock
    cdef object _resolver, _key, _callbacks, _statements, _loop, _alarm, _timer
    cdef set _watchers
    cdef double _alarm_s
    cdef int _descriptor
    cdef bint _writing, _send_due
    cpdef void begin(self, Batch batch)
    cdef void _check(self, double deadline)
    @cython.locals(deadline=double)
    cdef object _expect(self, Batch batch)
    cdef void _send_soon(self)
    @cython.locals(batch=Batch)
    cdef void _settle(self)

cpdef void wake(object waiter)
