cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from tradex_core.engine.heap cimport SlotHeap
from tradex_core.engine.trails cimport Trails
from tradex_core.engine.layout cimport BookOrder, Buckets, Entry, Extra
from tradex_core.memory cimport Slab

cdef uint64_t hash_order(int32_t symbol, int64_t order_id) noexcept nogil
cdef int32_t ladder_of(int32_t symbol, int side) noexcept nogil
cdef int32_t stop_ladder_of(int32_t symbol, int side) noexcept nogil
cdef int32_t auction_ladder_of(int32_t symbol, int side, bint is_closing) noexcept nogil
cdef int64_t unpriced(int side) noexcept nogil

@cython.final
cdef class Orders(Ladders):
    cdef tuple order_slabs
    cdef BookOrder* pool
    cdef Extra* extras
    cdef int32_t* heads
    cdef readonly int32_t capacity, count, used
    cdef int32_t free, triggered
    cdef Buckets buckets
    cdef readonly SlotHeap expiries
    cdef readonly Trails trails
    cdef inline int32_t* bucket(self, int32_t symbol, int64_t order_id) noexcept nogil
    @cython.locals(slot=int32_t, oldest=int32_t, _=int64_t)
    cdef void grow_index(self) noexcept nogil
    cdef inline void warm_bucket(self, int32_t symbol, int64_t order_id) noexcept nogil
    cdef inline void warm_order(self, int32_t symbol, int64_t order_id) noexcept nogil
    cdef inline void warm_ladder(self, int32_t symbol, int side, int64_t price) noexcept nogil
    cdef inline void warm_neighbours(self, int32_t symbol, int64_t order_id) noexcept nogil
    cdef inline void warm_queues(self, int32_t symbol, int side, int64_t price) noexcept nogil
    cdef inline void warm_front(self, int32_t symbol, int side) noexcept nogil
    cdef inline void warm_levels(self, int32_t symbol, int side, int64_t price) noexcept nogil
    cdef inline int32_t find(self, int32_t symbol, int32_t account, int64_t order_id) noexcept nogil
    cdef inline int32_t add(self, Entry* entry) noexcept nogil
    cdef int32_t open_for(self, Entry* entry) noexcept nogil
    cdef void keep_extras(self, int32_t slot, Entry* entry) noexcept nogil
    cdef bint has_room_for(self, Entry* entry) noexcept nogil
    cdef void set_aside(self, int32_t symbol, int32_t slot) noexcept nogil
    cdef void put_back(self, int32_t slot, Entry* entry) noexcept nogil
    @cython.locals(ladder=int32_t, first=int32_t, last=int32_t, slot=int32_t)
    cdef void rescale(self, int32_t symbol, int64_t prices, int64_t lots) noexcept nogil
    cdef void drop_extras(self, int32_t symbol, int32_t slot) noexcept nogil
    cdef int64_t side_lots(self, int32_t symbol, int side) noexcept nogil
    cdef inline void remove(self, int32_t symbol, int32_t slot) noexcept nogil
    cdef inline void detach(self, int32_t slot) noexcept nogil
    cdef inline void release(self, int32_t symbol, int32_t slot) noexcept nogil
    cdef inline void resize(self, int32_t slot, int64_t shown, int64_t hidden) noexcept nogil
    cdef void move_to_back(self, int32_t slot) noexcept nogil
    cdef inline void link(self, int32_t slot) noexcept nogil
    cdef inline void unlink(self, int32_t slot) noexcept nogil
    cdef inline int32_t symbol_of(self, int32_t slot) noexcept nogil
    cdef inline int32_t first(self, int32_t ladder) noexcept nogil
    cdef int32_t following(self, int32_t slot) noexcept nogil
    cdef void read(self, int32_t slot, Entry* entry) noexcept nogil
    cdef void read_detached(self, int32_t symbol, int32_t slot, Entry* entry) noexcept nogil
    cpdef list depth(self, int32_t symbol, int side, int64_t levels)
    @cython.locals(count=int64_t, index=int64_t)
    cpdef bytearray entries(self, int32_t ladder)
