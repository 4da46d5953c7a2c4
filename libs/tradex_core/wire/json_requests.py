"""Reading a JSON request that a stranger sent."""

from typing import Any, TypeVar

import msgspec

from tradex_core.errors import InputError

T = TypeVar("T")
MAX_ERROR_CHARACTERS = 200


def exact_decoder(shape: Any) -> "msgspec.json.Decoder[Any]":
    """In a field of type Any, a number with a fraction or an exponent stays the text that was sent."""
    return msgspec.json.Decoder(shape, float_hook=str)


def decode(decoder: "msgspec.json.Decoder[T]", message: bytes) -> T:
    try:
        return decoder.decode(message)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"Bad request: {str(error).replace('`$.', '`')[:MAX_ERROR_CHARACTERS]}") from None
    except RecursionError:
        raise InputError("Bad request: it is nested too deeply") from None


def recover(message: bytes, *names: str) -> dict[str, str | int]:
    """Those of the named fields that can be read, so that a refusal can say which request it is about."""
    try:
        fields = msgspec.json.decode(message, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return {}
    return {name: fields[name] for name in names if type(fields.get(name)) in (str, int)}
