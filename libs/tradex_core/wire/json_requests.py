"""Reading a JSON request that a stranger sent."""

import json
from collections import Counter
from typing import Any, TypeVar

import msgspec

from tradex_core.errors import InputError

T = TypeVar("T")
MAX_ERROR_CHARACTERS = 200
FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])


def exact_decoder(shape: Any) -> "msgspec.json.Decoder[Any]":
    """In a field of type Any, a number with a fraction or an exponent stays the text that was sent."""
    return msgspec.json.Decoder(shape, float_hook=str)


def decode(decoder: "msgspec.json.Decoder[T]", message: bytes) -> T:
    try:
        request = decoder.decode(message)
        refuse_repeated_field(message)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"Bad request: {str(error).replace('`$.', '`')[:MAX_ERROR_CHARACTERS]}") from None
    except RecursionError:
        raise InputError("Bad request: it is nested too deeply") from None
    return request


def refuse_repeated_field(message: bytes) -> None:
    """msgspec keeps the last of two prices without a word."""
    if message.count(b":") <= len(FIELDS.decode(message)):
        return  # each field has a colon, so only a message with more of them needs the slower parser
    fields = json.loads(message, object_pairs_hook=list, parse_int=str, parse_float=str)
    for name, count in Counter(name for name, _ in fields).items():
        if count > 1:
            raise InputError(f"Bad request: the field `{name[:MAX_ERROR_CHARACTERS]}` is given more than once")


def recover(message: bytes, *names: str) -> dict[str, str | int]:
    """Those of the named fields that can be read, so that a refusal can say which request it is about."""
    try:
        fields = msgspec.json.decode(message, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return {}
    return {name: fields[name] for name in names if type(fields.get(name)) in (str, int)}
