import asyncio
from typing import Any

from daphne.ws_protocol import WebSocketProtocol

from alerts.displays.pushing import frame_header
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.runtime.consumers import CLOSE_TOO_FREQUENT, DirectSocket
from receivers.runtime.rate import RateLimit

#: Well over the telegram limit, so that a telegram that is too large gets an answer, not a hang-up.
MAX_INGEST_MESSAGE_BYTES = 8 * MAX_TELEGRAM_BYTES
MAX_MESSAGE_BYTES = 16 * 1024
#: A client that is this far behind has stopped reading. Once it reconnects it gets the whole state.
MAX_UNSENT_BYTES = 256 * 1024
MAX_UNSENT_CONSOLE_BYTES = 16 * 2**20
#: Frames of every kind count, since pings and empty fragments never reach a consumer.
FRAMES_PER_SECOND, FRAME_BURST = 50, 400
INGEST_FRAMES_PER_SECOND, INGEST_FRAME_BURST = 2000, 10_000
#: After a close for a limit, this much is read and dropped, for this long. Hanging up on a client that is
#: still sending resets the connection, and it would never read why.
LINGER_BYTES, LINGER_S = 64 * 2**20, 10
#: A client that has sent nothing for so long has finished.
_QUIET_S = 0.25

_POLICY_VIOLATION, _MESSAGE_TOO_BIG = 1008, 1009


class SocketProtocol(WebSocketProtocol):
    _frames: RateLimit | None = None
    #: How much has been dropped since `_fail_connection`; None before it.
    _dropped_bytes: int | None = None
    #: What Twisted has been given since it last had nothing left to send.
    _unsent_bytes = 0
    failedByMe: bool
    message_data: list[bytes]

    def connectionMade(self) -> None:
        # Daphne leaves the HTTP channel in that place.
        self.transport.unregisterProducer()
        self.direct = DirectSocket(self.sendData)
        super().connectionMade()

    def onConnect(self, request: Any) -> Any:
        if request.path.startswith("/ws/ingest"):
            self.maxMessagePayloadSize = self.maxFramePayloadSize = MAX_INGEST_MESSAGE_BYTES
            self._frames_per_second, burst = INGEST_FRAMES_PER_SECOND, INGEST_FRAME_BURST
        else:
            self.maxMessagePayloadSize = self.maxFramePayloadSize = MAX_MESSAGE_BYTES
            self._frames_per_second, burst = FRAMES_PER_SECOND, FRAME_BURST
        self._frames = RateLimit(self._frames_per_second, burst)
        self._max_unsent = (
            MAX_UNSENT_CONSOLE_BYTES if request.path.startswith("/ws/fleet") else MAX_UNSENT_BYTES
        )
        return super().onConnect(request)

    def dataReceived(self, data: bytes) -> None:
        if self.state == self.STATE_CONNECTING and self._frames:
            # Nobody is admitted yet, and Autobahn would buffer this without limit.
            self.dropConnection(abort=True)
        elif self._dropped_bytes is None:
            super().dataReceived(data)
        else:
            self._dropped_bytes += len(data)
            if self._dropped_bytes > LINGER_BYTES:
                self.dropConnection(abort=True)

    def processData(self) -> bool:
        return not self.failedByMe and super().processData()

    def onFrameBegin(self) -> Any:
        if self._frames and not self._frames.allows():
            self._fail_connection(_POLICY_VIOLATION, f"more than {self._frames_per_second} frames a second")
        return super().onFrameBegin()

    def serverSend(self, content: Any, binary: bool = False) -> None:
        if self.state != self.STATE_OPEN:
            return
        if self._unsent_bytes > self._max_unsent:
            self._fail_connection(_POLICY_VIOLATION, f"more than {self._max_unsent} bytes are left unread")
        elif binary:
            super().serverSend(content, binary)
        else:
            # Autobahn would hold it to the limit on what a client may send.
            self.sendData(frame_header(len(payload := content.encode())) + payload)

    def sendData(self, data: bytes, sync: bool = False, chopsize: int | None = None) -> None:
        if data and not self._unsent_bytes:
            self.direct.fileno = None
            self.transport.registerProducer(self, streaming=False)
        self._unsent_bytes += len(data)
        self.transport.write(data)

    def resumeProducing(self) -> None:
        """Twisted calls this on registering, and when it has sent everything."""
        if self._unsent_bytes:
            self._unsent_bytes = 0
            self.transport.unregisterProducer()
            if self.state == self.STATE_OPEN:
                self.direct.fileno = self.transport.getHandle().fileno

    def stopProducing(self) -> None:
        pass

    def serverClose(self, code: int | None = None) -> None:
        if code == CLOSE_TOO_FREQUENT:
            self._fail_connection(code, "too many messages")
        else:
            super().serverClose(code)

    def _fail_connection(self, code: int, reason: str) -> None:
        """Autobahn's own drops the connection without a word, or else goes on parsing what comes."""
        if self.failedByMe:
            return
        self.failedByMe, self.data, self.message_data = True, b"", []
        if self.state != self.STATE_OPEN:
            self.dropConnection(abort=True)
            return
        if code == _MESSAGE_TOO_BIG:
            reason = f"a message is larger than {self.maxMessagePayloadSize} bytes"
        self._dropped_bytes, self.closeHandshakeTimeout = 0, LINGER_S
        self.sendCloseFrame(code, reason.encode()[:123])
        # The consumer lets go now, so that a display does not count as connected meanwhile.
        self.application_queue.put_nowait({"type": "websocket.disconnect", "code": code})
        self.muted = True
        self._end_when_quiet(None)

    def _end_when_quiet(self, dropped_before: int | None) -> None:
        if self.state != self.STATE_CLOSING:
            return
        if self._dropped_bytes == dropped_before and not self._unsent_bytes:
            # Only our half, in case more is on its way after all.
            self.transport.loseWriteConnection()
        else:
            asyncio.get_running_loop().call_later(_QUIET_S, self._end_when_quiet, self._dropped_bytes)
