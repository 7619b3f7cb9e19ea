import ctypes
import struct
from typing import Any

from daphne.ws_protocol import WebSocketProtocol

from eewfleet.server.transport.buffers import unsent_bytes
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.rate import RateLimit

#: Well over the telegram limit, so that a telegram that is too large gets an answer, not a hang-up.
MAX_INGEST_MESSAGE_BYTES = 8 * MAX_TELEGRAM_BYTES
MAX_MESSAGE_BYTES = 16 * 1024
#: A client that is this far behind has stopped reading. Once it reconnects it gets the whole state.
MAX_UNSENT_BYTES = 256 * 1024
MAX_UNSENT_CONSOLE_BYTES = 16 * 2**20
#: Frames of every kind count, since pings and empty fragments never reach a consumer.
FRAMES_PER_SECOND, FRAME_BURST = 50, 400
INGEST_FRAMES_PER_SECOND, INGEST_FRAME_BURST = 2000, 10_000

_TEXT_FRAME = 0x81

# Python's own `send` lets go of the interpreter, and while a page is being made in another thread it
# would have to wait for it again after every display. These sockets never block, so it need not let go.
_write = ctypes.PyDLL(None).write
_write.argtypes = ctypes.c_int, ctypes.c_char_p, ctypes.c_size_t
_write.restype = ctypes.c_ssize_t


class SocketProtocol(WebSocketProtocol):
    _frames: RateLimit | None = None

    def onConnect(self, request: Any) -> Any:
        if request.path.startswith("/ws/ingest"):
            self.maxMessagePayloadSize = self.maxFramePayloadSize = MAX_INGEST_MESSAGE_BYTES
            self._frames = RateLimit(INGEST_FRAMES_PER_SECOND, INGEST_FRAME_BURST)
        else:
            self.maxMessagePayloadSize = self.maxFramePayloadSize = MAX_MESSAGE_BYTES
            self._frames = RateLimit(FRAMES_PER_SECOND, FRAME_BURST)
        self._max_unsent = (
            MAX_UNSENT_CONSOLE_BYTES if request.path.startswith("/ws/fleet") else MAX_UNSENT_BYTES
        )
        return super().onConnect(request)

    def dataReceived(self, data: bytes) -> None:
        if self.state == self.STATE_CONNECTING and self._frames:
            # Nobody is admitted yet, and Autobahn would buffer this without limit.
            self.dropConnection(abort=True)
        else:
            super().dataReceived(data)

    def onFrameBegin(self) -> Any:
        if self._frames and not self._frames.allows():
            self.data = b""
            self.dropConnection(abort=True)
        return super().onFrameBegin()

    def serverSend(self, content: Any, binary: bool = False) -> None:
        """Straight to the kernel when it can be: Twisted would wait a turn, at three more system calls."""
        if self.state != self.STATE_OPEN:
            return
        unsent = unsent_bytes(self.transport)
        if unsent > self._max_unsent:
            self.dropConnection(abort=True)
        elif unsent or binary or self.send_queue or not self.transport.connected:
            super().serverSend(content, binary)
        else:
            payload = content.encode()
            frame = _frame_header(len(payload)) + payload
            # Whatever is left, or has failed, is Twisted's to deal with.
            sent = max(_write(self.transport.fileno(), frame, len(frame)), 0)
            if sent < len(frame):
                self.transport.write(frame[sent:])


def _frame_header(length: int) -> bytes:
    if length < 126:
        return struct.pack(">BB", _TEXT_FRAME, length)
    if length < 2**16:
        return struct.pack(">BBH", _TEXT_FRAME, 126, length)
    return struct.pack(">BBQ", _TEXT_FRAME, 127, length)
