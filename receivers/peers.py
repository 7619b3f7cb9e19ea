"""Messages between server processes, over the channel layer. No alert waits for them."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from channels import DEFAULT_CHANNEL_LAYER
from channels.layers import channel_layers

from receivers.background import cancel_and_wait, run_together, spawn

logger = logging.getLogger(__name__)

GROUP = "servers"
HEARTBEAT_S = 1
#: Without its own heartbeat coming back for this long, a process is cut off; a silent peer is gone.
SILENCE_S = 4
MAX_UNSENT = 1000
GOODBYE_S = 0.1

#: Given the sender's name and the message's content.
Handler = Callable[[str, Any], None]


class Peers:
    """Pub/sub loses messages, so they are numbered, and a gap is reported to those who can fill it."""

    def __init__(self, name: str) -> None:
        self.name = name
        #: Called with a peer's name when it is new here, or some of its messages were missed.
        self.on_gap: list[Callable[[str], None]] = []
        #: Called with a topic, and whether its message could be handled.
        self.on_handled: list[Callable[[str, bool], None]] = []
        #: Whether messages of a topic are not to be sent for now.
        self.withholds: Callable[[str], bool] = lambda topic: False
        self._handlers: dict[str, Handler] = {}
        self._unsent: deque[dict[str, Any]] = deque(maxlen=MAX_UNSENT)
        self._number = 0
        self._last_heard: dict[str, tuple[int, float]] = {}
        self._wake = asyncio.Event()

    @property
    def connected(self) -> bool:
        return self.name in self._heard_lately()

    def others(self) -> set[str]:
        """The other server processes that are alive, as far as can be told."""
        return self._heard_lately() - {self.name}

    def subscribe(self, topic: str, handler: Handler) -> None:
        """A process does not get its own messages."""
        self._handlers[topic] = handler

    def publish(self, topic: str, content: Any) -> None:
        """The content is whatever msgpack can hold."""
        if self.withholds(topic):
            return
        self._number += 1
        self._unsent.append(message(self.name, topic, content) | {"number": self._number})
        self._wake.set()

    async def say_goodbye(self) -> None:
        """So that the others do not miss a process that was stopped on purpose."""
        if self.others():
            self.publish("goodbye", None)
            await asyncio.sleep(GOODBYE_S)

    async def run(self) -> None:
        reported = False
        while True:
            # A new one each time: one that was interrupted can believe that it is still subscribed.
            layer = channel_layers.make_backend(DEFAULT_CHANNEL_LAYER)
            try:
                async with asyncio.timeout(SILENCE_S):
                    channel = await layer.new_channel()
                    await layer.group_add(GROUP, channel)
                await run_together(self._listen(layer, channel), self._send(layer), self._beat())
            except Exception as failure:
                if self.connected or not reported:
                    logger.error("The other server processes cannot be reached through Redis: %r", failure)
                reported = True
            self._last_heard.pop(self.name, None)
            self._unsent.clear()
            closing = spawn(layer.flush())
            await asyncio.wait([closing], timeout=SILENCE_S)
            await cancel_and_wait(closing)
            await asyncio.sleep(HEARTBEAT_S / 2)

    async def _listen(self, layer: Any, channel: str) -> None:
        while True:
            async with asyncio.timeout(SILENCE_S):
                received = await layer.receive(channel)
            try:
                self._dispatch(received)
            except Exception:
                logger.exception("A message from another process cannot be handled")

    async def _send(self, layer: Any) -> None:
        while True:
            self._wake.clear()
            while self._unsent:
                async with asyncio.timeout(SILENCE_S):
                    await layer.group_send(GROUP, self._unsent.popleft())
            await self._wake.wait()

    async def _beat(self) -> None:
        while True:
            self.publish("heartbeat", None)
            await asyncio.sleep(HEARTBEAT_S)
            forgotten = time.monotonic() - 3600
            self._last_heard = {
                name: heard for name, heard in self._last_heard.items() if heard[1] > forgotten
            }

    def _dispatch(self, received: dict[str, Any]) -> None:
        sender, number = received["sender"], received.get("number")
        missed = False
        if number is not None:
            missed = self._last_heard.get(sender, (None,))[0] != number - 1
            self._last_heard[sender] = number, time.monotonic()
        if sender == self.name:
            return
        if handler := self._handlers.get(received["topic"]):
            is_handled = True
            try:
                handler(sender, received["content"])
            except Exception:
                is_handled = False
                logger.exception("A message from another process cannot be handled")
            for listener in self.on_handled:
                listener(received["topic"], is_handled)
        for fill in self.on_gap if missed else ():
            fill(sender)

    def _heard_lately(self) -> set[str]:
        recently = time.monotonic() - SILENCE_S
        return {name for name, (_, heard_at) in self._last_heard.items() if heard_at > recently}


def host_of(process_name: str) -> str:
    return process_name.partition(":")[0]


def message(sender: str, topic: str, content: Any) -> dict[str, Any]:
    """For `group_send(GROUP, ...)`, which is how a command or a task reaches every server process."""
    return {"type": "peer.message", "sender": sender, "topic": topic, "content": content}
