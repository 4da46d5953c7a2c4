"""The functions of the very libzmq that pyzmq has loaded, since pyzmq's methods would need the GIL."""

import ctypes

from zmq.backend.cython import _zmq

LIBZMQ = ctypes.CDLL(_zmq.__file__)


def address_of_function(name: str) -> int | None:
    return ctypes.cast(LIBZMQ[name], ctypes.c_void_p).value
