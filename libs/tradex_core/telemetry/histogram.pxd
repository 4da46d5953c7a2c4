cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport address_of
from tradex_core.telemetry.layout cimport Histogram

cdef void observe(Histogram* histogram, int64_t duration_ns, int64_t times) noexcept nogil
cpdef observe_one(object histogram, int64_t duration_ns)
cpdef int64_t bucket_start_ns(int64_t bucket)
@cython.locals(seen=int64_t)
cpdef int64_t percentile_ns(list counts, double percent)
