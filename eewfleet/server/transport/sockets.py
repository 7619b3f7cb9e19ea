import asyncio
import ctypes
import struct
from typing import Any

from daphne.ws_protocol import WebSocketProtocol

from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.runtime.consumers import CLOSE_TOO_FREQUENT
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

_TEXT_FRAME = 0x81
_POLICY_VIOLATION, _MESSAGE_TOO_BIG = 1008, 1009

# Python's own `send` lets go of the interpreter, and while a page is being made in another thread it
# would have to wait for it again after every display. These sockets never block, so it need not let go.
_write = ctypes.PyDLL(None).write
_write.argtypes = ctypes.c_int, ctypes.c_char_p, ctypes.c_size_t
_write.restype = ctypes.c_ssize_t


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
        if binary:
            super().serverSend(content, binary)
        else:
            self.write_text(content.encode())

    def write_text(self, payload: bytes) -> None:
        if self.state != self.STATE_OPEN:
            return
        if self._unsent_bytes > self._max_unsent:
            self._fail_connection(_POLICY_VIOLATION, f"more than {self._max_unsent} bytes are left unread")
        else:
            self.sendData(_frame_header(len(payload)) + payload)

    def sendData(self, data: bytes, sync: bool = False, chopsize: int | None = None) -> None:
        """Straight to the kernel when it can be: Twisted would wait a turn, at three more system calls."""
        if data and not self._unsent_bytes:
            # Not the handshake, which may have an earlier response before it.
            if self.state == self.STATE_OPEN:
                sent = _write(self.transport.fileno(), data, len(data))
                if sent == len(data):
                    return
                # Whatever is left, or has failed, is Twisted's to deal with.
                data = data[max(sent, 0) :]
            self.transport.registerProducer(self, streaming=False)
        self._unsent_bytes += len(data)
        self.transport.write(data)

    def resumeProducing(self) -> None:
        """Twisted calls this on registering, and when it has sent everything."""
        if self._unsent_bytes:
            self._unsent_bytes = 0
            self.transport.unregisterProducer()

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


def _frame_header(length: int) -> bytes:
    if length < 126:
        return struct.pack(">BB", _TEXT_FRAME, length)
    if length < 2**16:
        return struct.pack(">BBH", _TEXT_FRAME, 126, length)
    return struct.pack(">BBQ", _TEXT_FRAME, 127, length)
