PyBUF_SIMPLE: int

class Py_buffer:
    buf: object
    len: int

def PyObject_GetBuffer(buffer: object, view: object, flags: int) -> int: ...
def PyBuffer_Release(view: object) -> None: ...
