cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.venue cimport Venue
from tradex_core.engine.engine cimport Books
from tradex_core.engine.layout cimport Entry

cpdef dict save_venue(Venue venue)
@cython.locals(ladder=int32_t, slot=int32_t, older=int32_t)
cdef dict find_repeated_ids(Books books)
@cython.locals(other=int32_t)
cdef int32_t next_of_same_id(Books books, int32_t slot) noexcept
@cython.locals(size=int64_t, index=int64_t)
cdef bytes sort_by_age(bytes records, dict older)
cdef bint share_a_queue(Entry* one, Entry* other) noexcept
