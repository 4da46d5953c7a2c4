"""Reading requests and writing answers. Every body is bounded in size and time, and every refusal is JSON."""

import asyncio
from collections.abc import AsyncGenerator, Mapping
from typing import Any, TypeVar

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

MAX_JSON_BYTES = 4096
BODY_TIMEOUT_S = 120
BODY_SILENCE_S = 10

Shape = TypeVar("Shape")


class Json(Response):
    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return msgspec.json.encode(content)


def refusal_of(error: HTTPException) -> Json:
    return Json({"error": error.detail}, error.status_code, error.headers)


def size_text(size: int) -> str:
    return f"{size >> 20} MiB" if size % (1 << 20) == 0 else f"{size:,} bytes"


async def read_body(request: Request, limit: int, what: str) -> AsyncGenerator[bytes, None]:
    too_large = HTTPException(413, f"{what} is larger than the limit of {size_text(limit)}")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    loop = asyncio.get_running_loop()
    deadline, chunks, size = loop.time() + BODY_TIMEOUT_S, request.stream(), 0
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


async def read_json(request: Request, shape: type[Shape]) -> Shape:
    """Whatever its content type, since curl's -d sends another one."""
    return decode(b"".join([chunk async for chunk in read_body(request, MAX_JSON_BYTES, "The request")]), shape)


def decode(text: bytes | str, shape: type[Shape]) -> Shape:
    try:
        return msgspec.json.decode(text, type=shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise HTTPException(400, f"Cannot read the request: {plain(error)}") from None


def read_query(parameters: Mapping[str, str], shape: type[Shape]) -> Shape:
    try:
        return msgspec.convert(dict(parameters), shape, strict=False)
    except msgspec.ValidationError as error:
        raise HTTPException(400, f"Cannot read the query: {plain(error)}") from None


def plain(error: Exception) -> str:
    return str(error).replace("`$.", "`")[:200]
