"""Reading requests and writing answers. Every body is bounded in size and time, and every refusal is JSON."""

import asyncio
import codecs
import json
import re
from collections import Counter
from collections.abc import AsyncGenerator, Collection, Iterable, Mapping
from typing import Any, TypeVar

import msgspec
from starlette.datastructures import ImmutableMultiDict
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

MAX_JSON_BYTES = 4096
BODY_TIMEOUT_S = 120
BODY_SILENCE_S = 10
EMPTY_BODIES = (b"", b"{}", b"null")
CACHE_BUSTER = re.compile(r"(?i)_+|[0-9.]+|_*(t|ts|timestamp|v|cb|dc|rand|random|nonce|no_?cache|cache_?bust(er)?)")

Shape = TypeVar("Shape")
Query = TypeVar("Query", bound=msgspec.Struct)


class NoParameters(msgspec.Struct):
    pass


class OrderPath(msgspec.Struct):
    id: int


class Json(Response):
    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return msgspec.json.encode(content)


def refusal_of(error: HTTPException) -> Json:
    return Json({"error": error.detail}, error.status_code, error.headers)


def not_listed(symbol: str) -> HTTPException:
    return HTTPException(404, f"{symbol[:40]!r} is not listed")


def size_text(size: int) -> str:
    return f"{size >> 20} MiB" if size % (1 << 20) == 0 else f"{size:,} bytes"


async def read_body(request: Request, limit: int, what: str) -> AsyncGenerator[bytes, None]:
    too_large = HTTPException(413, f"{what} is larger than the limit of {size_text(limit)}")
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, f"{what} has a Content-Encoding. Send it without one")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    loop = asyncio.get_running_loop()
    deadline = loop.time() + BODY_TIMEOUT_S
    chunks = request.stream()
    size = 0
    while True:
        try:
            async with asyncio.timeout_at(min(deadline, loop.time() + BODY_SILENCE_S)):
                chunk = await anext(chunks, None)
        except (TimeoutError, ClientDisconnect):
            raise HTTPException(408, f"{what} did not arrive in time") from None
        if chunk is None:
            return
        if (size := size + len(chunk)) > limit:
            raise too_large
        yield chunk


async def read_short_body(request: Request) -> bytes:
    body = b"".join([chunk async for chunk in read_body(request, MAX_JSON_BYTES, "The request")])
    return body.removeprefix(codecs.BOM_UTF8).strip()


async def read_json_text(request: Request) -> bytes:
    """For a route that takes only a body. It is JSON whatever its content type, since curl's -d sends another one."""
    read_query(request.query_params, NoParameters)
    body = await read_short_body(request)
    if body and not body.startswith(b"{"):
        raise HTTPException(400, "Cannot read the request: the body must be a JSON object in UTF-8")
    return body


async def read_parameters(request: Request, shape: type[Query]) -> Query:
    """For a route that takes only a query."""
    if await read_short_body(request) not in EMPTY_BODIES:
        raise HTTPException(400, f"Nothing was done: this request takes no body. Its query {parameters_text(shape)}")
    return read_query(request.query_params, shape)


def decode(text: bytes | str, shape: type[Shape]) -> Shape:
    try:
        return msgspec.json.decode(text, type=shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise HTTPException(400, f"Cannot read the request: {plain(error)}") from None


def decode_unambiguous(text: bytes | str, shape: type[Shape]) -> Shape:
    value = decode(text, shape)
    if ambiguity := repeated_field(text):
        raise HTTPException(400, f"Cannot read the request: {ambiguity}")
    return value


def repeated_field(text: bytes | str) -> str:
    """Of a JSON object that `decode` has accepted. msgspec takes a repeated field's last value without a word."""
    try:
        fields = json.loads(text, object_pairs_hook=list, parse_int=str)
    except (ValueError, RecursionError) as error:  # msgspec does not look into a field that it keeps raw
        raise HTTPException(400, f"Cannot read the request: {plain(error)}") from None
    return repeated_name(name for name, _ in fields)


def repeated_name(names: Iterable[str]) -> str:
    """A sentence about the first name that comes twice, or else an empty string."""
    return next((f"`{name}` is given more than once" for name, count in Counter(names).items() if count > 1), "")


def read_query(parameters: Mapping[str, str], shape: type[Query]) -> Query:
    """Each parameter is used or refused, apart from those whose only purpose is to get past a cache."""
    pairs = parameters.multi_items() if isinstance(parameters, ImmutableMultiDict) else parameters.items()
    names = [name for name, _ in pairs if name in shape.__struct_fields__ or not CACHE_BUSTER.fullmatch(name)]
    for name in names:
        if name not in shape.__struct_fields__:
            cause = f"`{name[:40]}` is not a parameter of this request, which {parameters_text(shape)}"
            raise HTTPException(400, f"Cannot read the query: {cause}")
    if ambiguity := repeated_name(names):
        raise HTTPException(400, f"Cannot read the query: {ambiguity}")
    try:
        return msgspec.convert({name: parameters[name] for name in names}, shape, strict=False)
    except msgspec.ValidationError as error:
        raise HTTPException(400, f"Cannot read the query: {plain(error)}") from None


def order_id_of(request: Request) -> int:
    return read_query(request.path_params, OrderPath).id


def parameters_text(shape: type[msgspec.Struct]) -> str:
    return f"takes {', '.join(shape.__struct_fields__) or 'no parameters'}"


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise HTTPException(400, f"`{name}` must be one of {', '.join(map(str, choices))}")


def plain(error: Exception) -> str:
    return str(error).replace("`$.", "`")[:200]
