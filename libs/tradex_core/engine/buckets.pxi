from libc.stdint cimport int32_t, uint32_t

from tradex_core.engine.layout cimport Buckets

cdef void start_buckets(Buckets* buckets) noexcept nogil
cdef uint32_t bucket_of(Buckets* buckets, uint32_t code) noexcept nogil
cdef int32_t split_next(Buckets* buckets, int32_t* heads) noexcept nogil
