"""The routes of the Files page. A file runs on a private venue in a thread, away from the live exchange."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import Annotated, Any

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request
from starlette.responses import StreamingResponse
from starlette.routing import Route

from tradex_core.errors import TradexError
from tradex_core.files.instruments import BUILT_IN, load_instruments, read_instruments
from tradex_core.files.matching import match_orders
from tradex_core.files.preview import preview
from tradex_core.files.reports import STATUSES
from tradex_core.files.source import Source
from tradex_core.instruments import Instrument, from_listing
from tradex_core.records import Phase
from tradex_core.runtime.addresses import port_of
from tradex_web.access import Access
from tradex_web.messages import CACHE_BUSTER, Json, read_body, read_query
from tradex_web.metrics import Metrics
from tradex_web.reports import KEPT_S, Report, Reports, shorten

FIRST_PAGE_ROWS = 200
PREVIEW_ROWS = 100
RUN_TIMEOUT_S = 60
TEXT_OPTIONS = ("encoding", "decimal")  # which apply to an instruments file too
ORDER_OPTIONS = (*TEXT_OPTIONS, "columns", "symbol", "clock")
FIELDS = ("file", "instruments", *ORDER_OPTIONS)
HOW_TO_UPLOAD = "Send the order file as the multipart field `file`, as in curl -F file=@orders.csv"


class Page(msgspec.Struct):
    offset: Annotated[int, msgspec.Meta(ge=0, le=2**32)] = 0
    limit: Annotated[int, msgspec.Meta(ge=0, le=1000)] = FIRST_PAGE_ROWS
    status: str = ""
    run: str = ""


class Download(msgspec.Struct):
    run: str = ""


def check_time(deadline: float, _bytes_read: int) -> None:
    if time.monotonic() > deadline:
        raise HTTPException(413, f"The run took longer than the limit of {RUN_TIMEOUT_S} s. `tradex match` has none")


def check_fields(form: FormData) -> None:
    """A field that was passed over could change what trades."""
    for name in form:
        if name not in FIELDS:
            raise HTTPException(400, f"{shorten(name)!r} is not among the fields {', '.join(FIELDS)}. {HOW_TO_UPLOAD}")
        if len(form.getlist(name)) > 1:
            raise HTTPException(400, f"The field `{name}` is given twice")
        if name in ORDER_OPTIONS and isinstance(form[name], UploadFile):
            raise HTTPException(400, f"The field `{name}` must be text, not a file")


class FileApi:
    def __init__(self, access: Access, metrics: Metrics) -> None:
        self.access = access
        self.settings = access.settings
        self.metrics = metrics
        self.reports = Reports()
        self.running = 0
        self.cookie = f"tradex_report_{port_of(self.settings, 'web')}"  # a host's ports share their cookies
        self.routes = [
            Route("/api/preview", self.preview, methods=["POST"]),
            Route("/api/process", self.process, methods=["POST"]),
            Route("/api/report", self.page),
            Route("/api/download", self.download),
        ]

    @asynccontextmanager
    async def upload(self, request: Request) -> AsyncIterator[FormData]:
        """A place is taken before the body is read, so the limit on runs bounds the uploads too."""
        await self.access.require_local_or_key(request)
        if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            raise HTTPException(400, HOW_TO_UPLOAD)
        if misplaced := [name for name in request.query_params if not CACHE_BUSTER.fullmatch(name)]:
            raise HTTPException(
                400, f"{shorten(misplaced[0])!r} is in the query, but this route reads only multipart fields"
            )
        if self.running >= self.settings.web_runs:
            busy = f"The limit on files at once, {self.settings.web_runs}, is reached. Try again in a moment"
            raise HTTPException(429, busy, {"retry-after": "2"})
        self.running += 1
        form = FormData()
        try:
            body = read_body(request, self.settings.web_upload_bytes, "The upload")
            parser = MultiPartParser(request.headers, body, max_files=2, max_fields=8, max_part_size=1024)
            form = await parser.parse()
            check_fields(form)
            yield form
        except MultiPartException as error:
            raise HTTPException(400, f"{error.message} {HOW_TO_UPLOAD}") from None
        except TradexError as error:
            raise HTTPException(400, str(error)) from None
        except OSError as error:
            raise HTTPException(507, f"Cannot write to the temporary directory: {error.strerror}") from None
        finally:
            self.running -= 1
            await form.close()

    async def preview(self, request: Request) -> Json:
        async with self.upload(request) as form:
            return Json(await run_in_threadpool(self.preview_file, form))

    async def process(self, request: Request) -> Json:
        async with self.upload(request) as form:
            report, result = await run_in_threadpool(self.run_file, form)
        self.metrics.runs.inc()
        token = self.reports.keep(report, request.cookies.get(self.cookie, ""))
        asyncio.get_running_loop().call_later(KEPT_S, self.reports.expire)
        response = Json(result)
        is_secure = request.headers.get("origin", "").startswith("https:")
        response.set_cookie(self.cookie, token, KEPT_S, httponly=True, samesite="strict", secure=is_secure)
        return response

    def source_of(self, form: FormData, field: str, options: tuple[str, ...]) -> Source:
        """A packed file may unpack to no more than a plain one may hold, so that a run's memory has one bound."""
        upload = form.get(field)
        if not isinstance(upload, UploadFile):
            raise HTTPException(400, HOW_TO_UPLOAD)
        given = {name: value for name in options if isinstance(value := form.get(name), str) and value}
        name = shorten(upload.filename or "")
        source = Source(upload.file.read(), name, max_unpacked_bytes=self.settings.web_upload_bytes, **given)
        source.on_progress = partial(check_time, time.monotonic() + RUN_TIMEOUT_S)
        return source

    def preview_file(self, form: FormData) -> dict[str, Any]:
        found = preview(self.source_of(form, "file", ORDER_OPTIONS), PREVIEW_ROWS)
        return found._asdict() | {"rows": [[shorten(cell) for cell in row] for row in found.rows]}

    def run_file(self, form: FormData) -> tuple[Report, dict[str, Any]]:
        source = self.source_of(form, "file", ORDER_OPTIONS)
        report = Report()
        summary = match_orders(source, self.instruments_of(form, source.warnings.extend), report)
        report.index()
        return report, summary._asdict() | report.page(0, FIRST_PAGE_ROWS)

    def instruments_of(self, form: FormData, warn: Callable[[list[str]], object]) -> list[Instrument] | None:
        """A visitor's text is never taken for a path."""
        choice = form.get("instruments") or "flowers"
        if isinstance(choice, UploadFile):
            source = self.source_of(form, "instruments", TEXT_OPTIONS)
            instruments = read_instruments(source)
            warn(source.warnings)
            return instruments
        if choice in BUILT_IN:
            return load_instruments(choice)
        if choice == "exchange":
            return [from_listing(each) for each in self.access.segment.listings() if each.phase != Phase.DELISTED]
        if choice != "auto":
            raise HTTPException(400, "`instruments` must be flowers, demo, auto, exchange or an uploaded file")
        return None

    def report_of(self, request: Request, run: str) -> Report:
        report = self.reports.kept.get(request.cookies.get(self.cookie, ""))
        if not report:
            raise HTTPException(404, "There is no report for this cookie. Run a file first: its report is kept an hour")
        if run not in ("", report.id):
            raise HTTPException(410, "A later run has replaced this report. Run the file again")
        return report

    async def page(self, request: Request) -> Json:
        page = read_query(request.query_params, Page)
        if page.status not in ("", *STATUSES):
            raise HTTPException(400, f"`status` must be one of {', '.join(STATUSES)}")
        report = self.report_of(request, page.run)
        return Json(await run_in_threadpool(report.page, page.offset, page.limit, page.status))

    async def download(self, request: Request) -> StreamingResponse:
        report = self.report_of(request, read_query(request.query_params, Download).run)
        headers = {
            "content-disposition": 'attachment; filename="execution_rep.csv"',
            "content-length": f"{report.size}",
        }
        return StreamingResponse(report.blocks(), headers=headers, media_type="text/csv")
