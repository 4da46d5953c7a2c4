"""What every request passes first: the checks of Host and Origin, and the headers that confine the page."""

import ipaddress
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tradex_core.runtime.settings import Settings
from tradex_web.hosts import cluster_names
from tradex_web.messages import refusal_of
from tradex_web.metrics import Metrics

AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]{1,253}))(?::[0-9]{1,5})?")
PROXY_HEADERS = ("forwarded", "via", "x-forwarded-", "x-real-ip", "cf-connecting-ip", "x-envoy-")
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
HEADERS = {
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
}


def name_of(authority: str) -> str:
    """The host of `host:port`, or an empty string if it is malformed."""
    match = AUTHORITY.fullmatch(authority.lower())
    return (match[1] or match[2]) if match else ""


def address_of(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    return name == "localhost" or bool((address := address_of(name)) and address.is_loopback)


def is_local(scope: Scope, settings: Settings) -> bool:
    """Whether the visitor sits at this machine. A loopback peer does not show that: a proxy or sidecar is one too."""
    headers = Headers(scope=scope)
    return (
        is_loopback(settings.host)
        and not settings.web_hosts  # names are listed for the sake of a proxy
        and is_loopback((scope.get("client") or ("",))[0])
        and is_loopback(name_of(headers.get("host", "")))
        and not any(name.startswith(PROXY_HEADERS) for name in headers)
        and scope.get("http_version") != "1.0"  # the only trace that a plain nginx proxy_pass has long left
    )


def check_host(headers: Headers, allowed: Sequence[str]) -> None:
    """Another site can point its own name at this server, but it cannot be an IP address or localhost."""
    name = name_of(headers.get("host", ""))
    if not name:
        raise HTTPException(400, "The Host header is missing or malformed")
    is_listed = any(fnmatchcase(name.removesuffix("."), pattern.removesuffix(".")) for pattern in allowed)
    if name != "localhost" and not address_of(name) and not is_listed:
        raise HTTPException(403, f"The host name {name} is not allowed. The setting web_hosts lists those that are")


def check_origin(headers: Headers, allowed: Sequence[str]) -> None:
    """Programs send no Origin. A proxy may rewrite Host, so a name that is listed in full passes too."""
    if (origin := headers.get("origin")) is None:
        return
    scheme, _, authority = origin.lower().partition("://")
    if scheme not in ("http", "https") or (authority != headers["host"].lower() and name_of(authority) not in allowed):
        raise HTTPException(403, "Requests from another site's page are refused. Behind a proxy, set web_hosts")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self.app = app
        self.metrics = metrics
        self.origins = [name.lower() for name in settings.web_hosts]
        self.allowed = [*self.origins, *cluster_names(self.origins), settings.host.lower()]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = "no-store" if scope["path"].startswith("/api/") else "no-cache"
                MutableHeaders(scope=message).update({**HEADERS, "cache-control": caching})
                if message["status"] >= 400:
                    self.metrics.refusals.labels("web", message["status"]).inc()
            await send(message)

        headers = Headers(scope=scope)
        try:
            check_host(headers, self.allowed)
            check_origin(headers, self.origins)
        except HTTPException as error:
            if scope["type"] == "websocket":
                await send({"type": "websocket.close"})
            else:
                await refusal_of(error)(scope, receive, send_with_headers)
        else:
            await self.app(scope, receive, send_with_headers)
