cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from tradex_core.journal.layout cimport BatchHeader

ctypedef unsigned long (*Crc32)(unsigned long start, const char* data, unsigned int size) noexcept nogil
cdef Crc32 crc32

cdef uint32_t checksum(BatchHeader* batch, uint32_t seed) noexcept nogil
@cython.locals(at="char*", index=int64_t)
cdef int64_t pack_batch(BatchHeader* batch, const char* records, int64_t record_size, uint32_t seed) noexcept nogil
@cython.locals(changed=uint32_t, at="char*", word=int64_t, difference=uint64_t)
cdef char* pack_record(char* target, const uint64_t* record, const uint64_t* before, int64_t words) noexcept nogil
@cython.locals(changed=uint32_t, difference=uint64_t, length=uint8_t, at="char*", index=int64_t)
cdef bint unpack_batch(BatchHeader* batch, char* records, int64_t record_size) noexcept nogil
cdef bint is_whole(BatchHeader* batch, int64_t room, uint32_t seed) noexcept nogil
cdef int64_t record_size_of(int stream) noexcept nogil
@cython.locals(at=int64_t, start="char*", records=bytes)
cpdef tuple read_batches(bytes chunk, int64_t seed, list positions, int64_t wanted=*, int64_t first=*)
@cython.locals(at=int64_t, furthest=int64_t, start="char*")
cpdef int64_t furthest_synced(bytes chunk, int64_t seed)
