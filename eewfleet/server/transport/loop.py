"""uvloop, with name look-ups that do not wait for one another.

libuv runs two at a time, so two names that hang would keep every feed from reconnecting.
"""

import ipaddress
import socket
import ssl
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import uvloop

#: A look-up cannot be interrupted, so those that were given up may hold some.
THREADS_PER_NAME = 4


class Loop(uvloop.Loop):
    def __init__(self) -> None:
        super().__init__()
        self._resolvers: dict[str | bytes, ThreadPoolExecutor] = defaultdict(
            lambda: ThreadPoolExecutor(THREADS_PER_NAME, "resolver")
        )

    async def getaddrinfo(
        self, host: Any, port: Any, *, family: int = 0, type: int = 0, proto: int = 0, flags: int = 0
    ) -> Any:
        question = host, port, family, type, proto, flags
        if not _is_name(host):
            return socket.getaddrinfo(*question)
        return await self.run_in_executor(self._resolvers[host], socket.getaddrinfo, *question)

    async def create_connection(
        self, protocol_factory: Any, host: Any = None, port: Any = None, **options: Any
    ) -> Any:
        """uvloop's own does not go through `getaddrinfo`."""
        if not _is_name(host):
            return await super().create_connection(protocol_factory, host, port, **options)
        if options.get("ssl") and options.get("server_hostname") is None:
            options["server_hostname"] = host
        found = await self.getaddrinfo(host, port, family=options.get("family", 0), type=socket.SOCK_STREAM)
        failures = []
        for *_, address in found:
            try:
                return await super().create_connection(protocol_factory, *address[:2], **options)
            except ssl.SSLError:
                raise
            except OSError as error:
                failures.append(error)
        raise failures[0]


class Policy(uvloop.EventLoopPolicy):
    def new_event_loop(self) -> Loop:
        return Loop()


def _is_name(host: str | bytes | None) -> bool:
    if not host:
        return False
    try:
        ipaddress.ip_address(host.decode() if isinstance(host, bytes) else host)
    except ValueError:
        return True
    return False
