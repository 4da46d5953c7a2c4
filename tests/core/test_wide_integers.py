"""native.h carries and divides twice: in x86-64 assembly, and in C for other CPUs and the checked build."""

import ctypes
import itertools
import os
import random
import subprocess

import pytest

from tests.support.outside import ROOT

BITS = 320
WORD = 2**64
EXPORTS = b"""
#include "tradex_core/native.h"
void add(void *sum, const void *other) { wide_add(sum, other); }
void subtract(void *sum, const void *other) { wide_subtract(sum, other); }
uint64_t divide(void *wide, uint64_t divisor, uint64_t above) { return wide_divide(wide, divisor, above); }
"""
chance = random.Random(0)
# A carry or a borrow that ends in each word, and some that look like any number.
NUMBERS = [(2**bits + offset) % 2**BITS for bits in range(0, BITS + 1, 32) for offset in (-1, 0, 1)]
NUMBERS += [chance.getrandbits(bits) for bits in range(16, BITS + 1, 16)]


@pytest.fixture(scope="module", params=[[], ["-DTRADEX_CHECKED_BUILD"]], ids=["as built", "plain C"])
def native(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("native") / "wide.so"
    flags = ["-O2", "-shared", "-fPIC", f"-I{ROOT / 'libs'}", *request.param]
    subprocess.run([os.environ.get("CC", "cc"), *flags, "-xc", "-", "-o", path], input=EXPORTS, check=True)
    library = ctypes.CDLL(path)
    library.divide.argtypes = ctypes.c_void_p, ctypes.c_uint64, ctypes.c_uint64
    library.divide.restype = ctypes.c_uint64
    return library


def words_of(number):
    return (ctypes.c_uint64 * (BITS // 64)).from_buffer_copy(number.to_bytes(BITS // 8, "little"))


def test_sums_and_differences_are_pythons(native):
    for left, right in itertools.product(NUMBERS, NUMBERS):
        for operation, expected in ((native.add, left + right), (native.subtract, left - right)):
            operation(result := words_of(left), words_of(right))
            assert int.from_bytes(result, "little") == expected % 2**BITS, (left, right)


def test_quotients_and_remainders_are_pythons(native):
    for number, divisor in itertools.product(NUMBERS, (1, 3, 10**8, 10**18, WORD // 2, WORD - 1)):
        for above in (0, divisor - 1):
            remainder = native.divide(quotient := words_of(number), divisor, above)
            assert (int.from_bytes(quotient, "little"), remainder) == divmod(above << BITS | number, divisor)
