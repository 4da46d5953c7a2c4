# `tuple.__new__(kind, fields)` without a call through Python, and leaving an object out of garbage collection.
cdef extern from "Python.h":
    """
    #define tradex_new_tuple(kind, arguments) PyTuple_Type.tp_new((PyTypeObject*)(kind), arguments, NULL)
    """
    object new_tuple "tradex_new_tuple"(object kind, tuple arguments)
    void untrack "PyObject_GC_UnTrack"(object value)
