"""The listening socket. `serve` holds it, so that a client waits for a restart and is not refused."""

import http.client
import ipaddress
import os
import socket

from eewfleet.services.errors import ServiceError


class Listener:
    def __init__(self, host: str, port: int) -> None:
        try:
            family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
            self.socket = socket.create_server(address[:2], family=family, backlog=4096)
        except (socket.gaierror, UnicodeError):
            raise ServiceError(f"Cannot listen on {host}: no such host.") from None
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise ServiceError(
                f"Cannot listen on {host} port {port}: {cause}. See --port and --host."
            ) from None
        bound, self._port = self.socket.getsockname()[:2]
        ip = ipaddress.ip_address(bound)
        self.is_everywhere = ip.is_unspecified
        if self.is_everywhere:
            host = "::1" if ip.version == 6 else "127.0.0.1"
        self._host = host
        # As written in a URL and in a Host header.
        self.name = f"[{host}]" if ":" in host else host
        self.url = f"http://{self.name}:{self._port}/"

    def is_answered(self) -> bool:
        connection = http.client.HTTPConnection(self._host, self._port, timeout=5)
        try:
            connection.request("GET", "/healthz")
            connection.getresponse()
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()
        return True
