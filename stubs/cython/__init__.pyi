"""As much of Cython's pure Python mode as the compiled modules use. A pointer to one struct is typed as the struct."""

from contextlib import AbstractContextManager
from typing import Any, Generic, TypeAlias, TypeVar

_T = TypeVar("_T")

Address: TypeAlias = Any  # char* or void*

class Pointer(Generic[_T]):
    def __getitem__(self, index: int) -> _T: ...
    def __setitem__(self, index: int, value: _T) -> None: ...

compiled: bool
NULL: Any
gil: AbstractContextManager[None]
nogil: AbstractContextManager[None]

def address(value: object) -> Any: ...
def cast(kind: object, value: object) -> Any: ...
def declare(kind: type[_T]) -> _T: ...
def sizeof(value: object) -> int: ...
