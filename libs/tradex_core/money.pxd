cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Amount, Extension, Listing, Report, TickValue

cdef uint64_t FIRST_FACTOR, SECOND_FACTOR, AVERAGE_FACTOR

cdef void shift(Amount* amount, int places) noexcept nogil
@cython.locals(power=int64_t)
cdef int64_t power_of_ten(int places) noexcept nogil
cdef void measure_lot(Amount* lot, Listing* listing) noexcept nogil
@cython.locals(places=int)
cdef void measure_tick(TickValue* tick, Listing* listing) noexcept nogil
cdef void find_value(Amount* value, TickValue* tick, int64_t price, int64_t lots) noexcept nogil
@cython.locals(is_rounded=bint)
cdef void find_fee(Amount* fee, TickValue* tick, int64_t price, int64_t lots, int64_t rate) noexcept nogil
cdef void widen_fee(Amount* amount, Amount* fee) noexcept nogil
cdef void narrow_to_fee(Amount* amount) noexcept nogil
cdef void find_lot_cost(Amount* cost, TickValue* tick, int64_t price, int64_t rate) noexcept nogil
@cython.locals(least=int64_t, count=int64_t)
cdef int64_t count_affordable(Amount* budget, Amount* each, int64_t most) noexcept nogil
@cython.locals(digits=int64_t)
cdef void find_average_price(Amount* average, uint64_t* traded, int64_t lots, int64_t tick_digits) noexcept nogil
cdef bint has_fee(Report* report, Extension* fields) noexcept nogil
cdef int write_fee(char* text, Report* report, Extension* fields) noexcept nogil
@cython.locals(places=int)
cdef int write_average_price(char* text, Report* report, Extension* fields) noexcept nogil
@cython.locals(is_negative=bint, length=int, at=int, digit=uint64_t)
cdef int write_decimal(char* text, Amount* digits, int places, int least_places) noexcept nogil
@cython.locals(text=bytearray)
cdef object fee_in(Report* report, Extension* fields)
@cython.locals(text=bytearray)
cdef object average_price_in(Report* report, Extension* fields)
