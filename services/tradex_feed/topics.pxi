cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.marketdata.messages cimport JsonWriter, seq_on, symbol_length, whole_symbol
from tradex_core.marketdata.mirror cimport Mirror
from tradex_core.memory cimport Slab
from tradex_core.records cimport Event, Listing
from tradex_feed.layout cimport QueuedMessage, SymbolQueue

ctypedef int (*Send)(void* socket, const void* frame, size_t size, int flags) noexcept nogil
ctypedef int (*Get)(void* socket, int option, void* value, size_t* size) noexcept nogil
cdef Send zmq_send
cdef Get zmq_getsockopt
cdef int SEND_MORE, EVENTS, READABLE

@cython.final
cdef class Topics:
    cdef object socket
    cdef void* handle
    cdef JsonWriter writer
    cdef Slab queue_slab, pending_slab
    cdef SymbolQueue* queues
    cdef QueuedMessage* pending
    cdef int32_t used
    cdef char name[48]
    cpdef set_wanted(self, int32_t symbol, int topic, bint wanted)
    @cython.locals(events=int, size=size_t)
    cdef bint is_readable(self) noexcept nogil
    @cython.locals(topics=int, topic=int)
    cdef void add(self, Mirror mirror, Event* event) noexcept nogil
    cdef void* enqueue(self, int32_t symbol, int topics) noexcept nogil
    @cython.locals(sent=int64_t, slot=int32_t, topic=int)
    cdef int64_t flush(self, Mirror mirror) noexcept nogil
    @cython.locals(count=int64_t)
    cdef int64_t publish(self, int topic, int32_t slot, Listing* listing) noexcept nogil
    cdef void send(self, const char* frame, int64_t size, int flags) noexcept nogil

@cython.locals(start=int64_t, length=int64_t)
cdef int64_t name_topic(char* name, int topic, Listing* listing) noexcept nogil
cdef const char* prefix_of(int topic) noexcept nogil
