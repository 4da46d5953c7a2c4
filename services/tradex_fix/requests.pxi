cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.decimals cimport parse_number
from tradex_core.records cimport Extension, Request
from tradex_core.wire.codec cimport put_request
from tradex_fix.codec cimport Buffer

cdef bytes TIMES_IN_FORCE

@cython.locals(ticket=Ticket, is_stale=bint)
cdef bytes encode_tickets(list tickets, uint64_t sender, Buffer packets)
cdef int fill_request(Request* request, Ticket ticket, bint is_stale) except -1
@cython.locals(size=Py_ssize_t, name="const char*")
cdef int fill_order(Request* request, Ticket ticket) except -1
@cython.locals(size=Py_ssize_t, text="const char*", shortened=bytes)
cdef int set_symbol(Request* request, str symbol) except -1
cdef int fill_extension(Extension* extension, Ticket ticket) except -1
@cython.locals(size=Py_ssize_t, start="const char*")
cdef int read_number(str text, int64_t* digits) except -1
