import socket
import threading
import time
from contextlib import contextmanager, suppress

import ntplib


@contextmanager
def ntp_server(offset_s=0.0, *, leap=0):
    """Yields HOST:PORT of a server whose time is so far ahead of this machine's."""

    def serve():
        with suppress(OSError):
            while True:
                data, client = listener.recvfrom(256)
                request = ntplib.NTPPacket()
                request.from_data(data)
                now = ntplib.system_to_ntp_time(time.time() + offset_s)
                answer = ntplib.NTPPacket(4, mode=4, tx_timestamp=now)
                answer.leap, answer.stratum = leap, 2
                answer.orig_timestamp, answer.recv_timestamp = request.tx_timestamp, now
                listener.sendto(answer.to_data(), client)

    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
