cimport cython
from libc.stdint cimport int64_t, uint32_t

from tradex_core.memory cimport Slab
from tradex_fix.codec cimport Buffer
from tradex_fix.layout cimport Slot

cdef int64_t FIRST_SLOTS, SLACK

@cython.final
cdef class TicketsByName:
    cdef Slab memory
    cdef Slot* slots
    cdef list entries
    cdef Buffer free_places
    cdef int64_t mask, count
    cdef allot(self, int64_t slots)
    cdef expect(self, str name)
    cpdef Ticket get(self, str name)
    @cython.locals(slot="Slot*", replaced=Ticket)
    cpdef Ticket put(self, str name, Ticket ticket)
    @cython.locals(gap=int64_t, at=int64_t, place=uint32_t)
    cpdef discard(self, str name)
    @cython.locals(hashed=uint32_t, at=int64_t)
    cdef int64_t find(self, str name) except -1
    @cython.locals(place=uint32_t)
    cdef uint32_t new_place(self) except 0
    @cython.locals(slot="Slot*", count=int64_t, old=int64_t, at=int64_t)
    cdef grow(self)

@cython.final
cdef class TicketQueue:
    cdef list tickets
    cdef int64_t taken, count
    cpdef append(self, Ticket ticket)
    cpdef Ticket at(self, int64_t place)
    cpdef Ticket take(self)
