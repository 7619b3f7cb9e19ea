"""HTTP requests that follow no redirect, use no proxy and go to the address that was checked."""

from base64 import b64encode
from collections.abc import Mapping

import anyio
import httpx

from alerts.outputs.kinds.device import DeviceError, Refused, Unconfirmed, Unreachable
from alerts.outputs.kinds.network import Endpoint, tls_context, within
from alerts.outputs.kinds.urls import Url, bracketed
from receivers.runtime.background import spawn

#: Of an answer no more than this is read.
MAX_ANSWER_BYTES = 4096


class HttpPeer:
    def __init__(self, url: Url, timeout_s: float) -> None:
        self._endpoint = Endpoint(url.host, url.port, url.scheme.endswith("https"))
        self._scheme, usual_port = ("https", 443) if self._endpoint.tls else ("http", 80)
        host = bracketed(url.host) + f":{url.port}" * (url.port != usual_port)
        self._headers = {"Host": host, "User-Agent": "eewfleet"}
        if url.user or url.password:
            self._headers["Authorization"] = (
                f"Basic {b64encode(f'{url.user}:{url.password}'.encode()).decode()}"
            )
        self._timeout_s = timeout_s
        # A bare transport, since a client would log the URL.
        self._transport = httpx.AsyncHTTPTransport(verify=tls_context())

    async def probe(self) -> None:
        # httpx would load its event-loop code during the first alert.
        await anyio.sleep(0)
        await self._endpoint.knock()

    async def request(self, method: str, target: str, headers: Mapping[str, str], body: bytes = b"") -> bytes:
        """The start of the body of a 2xx answer."""
        address = self._endpoint.address or await self._endpoint.knock()
        request = httpx.Request(
            method,
            f"{self._scheme}://{bracketed(address)}:{self._endpoint.port}{target}",
            headers={**self._headers, **headers},
            content=body,
            extensions={"sni_hostname": self._endpoint.host},
        )
        try:
            return await within(self._timeout_s, spawn(self._exchange(request)))
        except httpx.ConnectError:
            self._endpoint.address = None
            raise Unreachable("cannot connect") from None
        except (httpx.TransportError, OSError) as error:
            raise DeviceError(f"the connection failed ({type(error).__name__})") from None

    async def close(self) -> None:
        await self._transport.aclose()

    async def _exchange(self, request: httpx.Request) -> bytes:
        response = await self._transport.handle_async_request(request)
        try:
            if not response.is_success:
                note = "; redirects are not followed" if response.is_redirect else ""
                failure = Unconfirmed if response.is_server_error else Refused
                raise failure(f"answered with status {response.status_code}{note}")
            answer = b""
            async for chunk in response.aiter_raw():
                if len(answer := answer + chunk) >= MAX_ANSWER_BYTES:
                    break
            return answer
        finally:
            await response.aclose()
