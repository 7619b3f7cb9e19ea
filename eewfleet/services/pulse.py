"""Tells whoever runs this process, `serve` or systemd, that it is not frozen. The words are sd_notify's."""

import asyncio
import os
import socket
import threading
import time
from contextlib import suppress

#: `serve` gives each of its services a connected socket, and names it here.
DESCRIPTOR_VARIABLE = "EEWFLEET_PULSE_FD"
EVERY_S = 1


class Pulse:
    """A process has one. It takes the variables away, so that no child can vouch for it."""

    def __init__(self) -> None:
        descriptor = os.environ.pop(DESCRIPTOR_VARIABLE, "")
        address = os.environ.pop("NOTIFY_SOCKET", "")
        limit_us = os.environ.pop("WATCHDOG_USEC", "")
        self._to_serve = socket.socket(fileno=int(descriptor)) if descriptor else None
        self._systemd = "\0" + address[1:] if address.startswith("@") else address
        self._every_s = min(int(limit_us or 0) / 3e6 or EVERY_S, EVERY_S)
        self._sent_at: float | None = None
        # Opened now: a process that has run out of files is not frozen.
        self._socket = self._to_serve or socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def send_if_due(self) -> None:
        if self._sent_at is None or time.monotonic() - self._sent_at >= self._every_s:
            self._send_alive()

    async def send_from_loop(self) -> None:
        """Stops when the event loop does, whatever the other threads do."""
        while True:
            self._send_alive()
            await asyncio.sleep(self._every_s)

    def send_from_thread(self) -> None:
        """For a process whose own loop may rightly wait for ever, as Celery's does for Redis."""

        def send_for_ever() -> None:
            while True:
                self._send_alive()
                time.sleep(self._every_s)

        threading.Thread(target=send_for_ever, name="pulse", daemon=True).start()

    def send_stopping(self) -> None:
        self._send(b"STOPPING=1")

    def _send_alive(self) -> None:
        if self._send(b"READY=1\nWATCHDOG=1" if self._sent_at is None else b"WATCHDOG=1"):
            self._sent_at = time.monotonic()

    def _send(self, words: bytes) -> bool:
        # A listener that is away or behind must hold up nothing.
        with suppress(OSError):
            if self._to_serve:
                self._socket.send(words)
            elif self._systemd:
                self._socket.sendto(words, self._systemd)
            return True
        return False
