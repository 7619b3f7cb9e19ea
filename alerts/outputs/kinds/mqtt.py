"""Messages to an MQTT broker: QoS 1, and not retained, or a later subscriber would be alerted."""

import asyncio
import logging
import secrets
import socket
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import unquote

import aiomqtt

from alerts.outputs.bodies import body_of
from alerts.outputs.kinds import urls
from alerts.outputs.kinds.device import DeviceError, Messenger, Refused, Target, Unreachable
from alerts.outputs.kinds.network import ANSWER_TIMEOUT_S, Endpoint, tls_context
from alerts.outputs.messages import Message
from receivers.runtime.background import cancel_firmly, spawn

KEEPALIVE_S = 10
CONNECT_LIMIT_S = 3 * ANSWER_TIMEOUT_S
#: Failures are reported by the driver, once; the library would log each.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)


def _parse(text: str) -> tuple[urls.Url, str]:
    url = urls.split(text, {"mqtt": 1883, "mqtts": 8883}, "mqtt://USER:PASSWORD@HOST:PORT/TOPIC")
    topic = url.options(["topic"]).get("topic") or unquote(url.path.removeprefix("/"))
    if not topic or not topic.isprintable() or set(topic) & set("+#") or topic.startswith("$"):
        raise ValueError("the URL must end in a topic, with no wildcard and no leading $")
    return url, topic


class Mqtt(Messenger):
    label = "MQTT"
    example_urls = ["mqtts://USER:PASSWORD@broker.example/eew/toyama"]
    has_body = True
    #: What paho keeps in flight. It would queue any more, and send them however late.
    parallel = 20
    probe_every_s = 5

    @staticmethod
    def locate(url: str) -> Target:
        parts, topic = _parse(url)
        tls_context()
        # A password with a slash in it reads as a port and a topic.
        shown = "mqtt://…" if "@" in parts.path else f"{parts.origin}/{topic}"
        return Target(repr((parts.origin, parts.user, parts.password)), topic, shown)

    def __init__(self, url: str) -> None:
        self._url, _ = _parse(url)
        self._endpoint = Endpoint(self._url.host, self._url.port, self._url.scheme == "mqtts")
        self._session: asyncio.Task[None] | None = None
        self._client: asyncio.Future[aiomqtt.Client] = asyncio.Future()
        self._connecting: asyncio.Task[aiomqtt.Client] | None = None

    async def send(self, channel: str, messages: Sequence[Message], now: float) -> None:
        [message] = messages
        client = await self._connected()
        session = self._session
        try:
            await client.publish(channel, body_of(message, now)[1], qos=1, retain=False)
        except aiomqtt.MqttError:
            # A new session knows nothing of this message, so it cannot arrive late.
            if session is self._session:
                await self.close()
            raise DeviceError("the broker did not acknowledge the message") from None

    async def probe(self) -> bool:
        await self._connected()
        return True

    async def close(self) -> None:
        if self._session:
            cancel_firmly(self._session)
            self._session = None

    async def _connected(self) -> aiomqtt.Client:
        if self._session is None or self._session.done():
            self._client = asyncio.Future()
            self._session = spawn(self._stay_connected(self._client))
        return await asyncio.shield(self._client)

    async def _stay_connected(self, connected: asyncio.Future[aiomqtt.Client]) -> None:
        client = None
        failure: DeviceError = Unreachable("the broker does not answer in MQTT")
        try:
            # aiomqtt connects in a thread, which cannot be called back: so one at a time, and only to a
            # broker that is known to be there.
            address = await self._endpoint.knock()
            if self._connecting and not self._connecting.done():
                return
            client = self._new_client(address)
            connecting = self._connecting = spawn(client.__aenter__())
            connected.set_result(await asyncio.wait_for(asyncio.shield(connecting), CONNECT_LIMIT_S))
            # Nothing is subscribed to: this ends when the connection does.
            async for _ in client.messages:
                pass
        except DeviceError as error:
            failure = error
        except aiomqtt.MqttCodeError as error:
            failure = Refused(f"the broker refused the connection: {error}")
        except (aiomqtt.MqttError, TimeoutError):
            pass
        finally:
            if not connected.done():
                connected.set_exception(failure)
                # Nobody may be waiting any more.
                connected.exception()
            if client:
                spawn(_disconnect(client, connecting))

    def _new_client(self, address: str) -> aiomqtt.Client:
        tls = self._endpoint.tls
        return aiomqtt.Client(
            self._url.host if tls else address,
            self._url.port,
            username=self._url.user or None,
            password=self._url.password or None,
            # A second connection under one identifier would evict the first.
            identifier=f"eewfleet{secrets.token_hex(7)}",
            tls_context=tls_context() if tls else None,
            timeout=ANSWER_TIMEOUT_S,
            keepalive=KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_QUIET,
        )


async def _disconnect(client: aiomqtt.Client, connecting: asyncio.Task[aiomqtt.Client]) -> None:
    with suppress(aiomqtt.MqttError):
        await connecting
    with suppress(aiomqtt.MqttError):
        await client.__aexit__(None, None, None)
