cimport cython
from libc.stdint cimport int64_t, uint8_t

from tradex_fix.codec cimport Message, read_time, read_whole
from tradex_fix.layout cimport Field

cdef int KNOWN, ALLOWED, IN_HEADER, IN_TRAILER, MAY_REPEAT, IGNORED, JUDGED, COUNTS_GROUP
cdef int WHOLE_NUMBER, DECIMAL, FLAG, TIME, NAME, CHOICE, ROUTE, MAX_DECIMAL_DIGITS
cdef tuple REQUIRED_HEADER
cdef list ROUTES

@cython.final
cdef class Table:
    cdef bytes traits
    cdef bint has_body
    cdef tuple required

@cython.final
cdef class Checker:
    cdef object ignored, known_types
    cdef readonly object passed_over
    cdef str appl_ver_id
    cdef dict tables, choices
    cdef Table header_only
    cdef bytes forms, traits
    cdef uint8_t seen[256]
    cdef int found
    cdef bint has_route
    @cython.locals(table=Table, missing=int)
    cpdef find_fault(self, Message message)
    @cython.locals(at=int64_t, tag=int, traits=int, part=int, before=int)
    cdef check_fields(self, Message message, Table table)
    cdef int traits_of(self, int tag, int kind) except -1
    cdef bint note_seen(self, int tag) noexcept
    @cython.locals(field=Field, value="const char*", form=int, choices=bytes)
    cdef check_value(self, Message message, int64_t at)
    @cython.locals(at=int64_t, kept=int64_t)
    cdef remove_ignored(self, Message message)
    @cython.locals(tag=int)
    cdef check_application(self, Message message)
    @cython.locals(at=int64_t)
    cpdef list judged_fields(self, Message message)

@cython.locals(at=int64_t)
cdef bint has_form(const char* value, int64_t size, int form) except -1
@cython.locals(at=int64_t, digits=int64_t, run=int64_t, has_point=bint)
cdef bint is_decimal(const char* value, int64_t size) noexcept
cpdef bint is_name(str value) except -1
@cython.locals(tag=int, is_resent=bint, is_narrowed=bint)
cdef int find_missing(Message message, Table table) except -1
cdef bint is_excused(Message message, int tag) noexcept
@cython.locals(place=int64_t, at=int64_t, group=int, first=int, unseen=int64_t)
cdef check_groups(Message message)
@cython.locals(tag=int, back=bytes, route=bytes, at=int64_t, value="const char*")
cpdef bytes return_route(Message message)
