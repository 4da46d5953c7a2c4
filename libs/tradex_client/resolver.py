"""Looking a host up without holding up an event loop."""

import asyncio
import ipaddress
import socket

from tradex_client.dialler import Routes, Target, find_routes


class Resolver:
    """For the host of an exchange, or those of a primary and its standby."""

    def __init__(self, *targets: Target) -> None:
        self._hosts = {target: HostResolver(*target) for target in targets}

    async def open(self, timeout: float) -> None:
        await asyncio.gather(*(host.open(timeout) for host in self._hosts.values()))

    def look_up(self, host: str, port: int) -> Routes:
        return self._hosts[host, port].look_up()

    def close(self) -> None:
        for host in self._hosts.values():
            host.close()


class HostResolver:
    """Answers at once with what it last found, and asks again in the background. A dialler that fails comes back."""

    def __init__(self, host: str, port: int) -> None:
        self._host = host
        self._port = port
        self._routes: Routes = []
        self._failure = OSError(0, "the host name was not found in time")
        self._search: asyncio.Task[None] | None = None

    async def open(self, timeout: float) -> None:
        if is_numeric(self._host):
            self._routes = find_routes(self._host, self._port)
        else:
            self._search = asyncio.create_task(self._ask())
            await asyncio.wait([self._search], timeout=timeout)

    def look_up(self) -> Routes:
        if self._search and self._search.done():
            self._search = asyncio.create_task(self._ask())
        if not self._routes:
            raise self._failure
        return list(self._routes)

    def close(self) -> None:
        if self._search:
            self._search.cancel()
        self._search = None

    async def _ask(self) -> None:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(self._host, self._port, type=socket.SOCK_STREAM)
            self._routes = list(found)
        except OSError as error:
            self._failure = error
        except UnicodeError as error:
            self._failure = OSError(0, str(error))


def is_numeric(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
