# The numbers come from the network and may have any size, so they stay Python's integers.
cdef class Sequencer:
    cdef public object next, last
    cdef readonly dict held
    cpdef list offer(self, first, list messages)
    cpdef expect(self, last)
    cpdef list skip_to(self, next_seq)
