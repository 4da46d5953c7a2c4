cimport cython

@cython.final
cdef class TopicStream(Sequencer):
    cdef readonly object topic, copy, name
    cdef public bint is_asking

@cython.final
cdef class Streams:
    cdef readonly object requester, given, followed, due
    cdef public bint takes_new_symbols
    cdef readonly dict copies
    cdef dict streams
    cpdef TopicStream find(self, topic, symbol)
    cpdef offer(self, topic, symbol, first, list messages)
    cdef release(self, TopicStream stream, list messages)
