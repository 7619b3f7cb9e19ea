"""Local servers that behave as the providers do."""

import json
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from tests.receivers.formats import samples
from tests.support.processes import free_port


def in_thread(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


class WebServer:
    """`answer(method, path, query, headers, body)` gives a status, a body and perhaps headers."""

    def __init__(self, answer):
        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                address, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"] or 0))
                status, content, *headers = answer(
                    self.command, address.path, parse_qs(address.query), self.headers, body
                )
                content = samples.as_bytes(content)
                with suppress(OSError):
                    self.send_response(status)
                    for name, value in {"Content-Length": len(content), **dict(*headers)}.items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(content)

            do_GET = do_POST = do_DELETE = respond

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        in_thread(self._server.serve_forever, 0.02)

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


class SocketServer:
    path = "/"
    subprotocols = None

    def __init__(self):
        self.port = free_port()
        self.url = f"ws://127.0.0.1:{self.port}{self.path}"
        self.clients, self.heard = [], []
        self.attempts = 0
        #: The HTTP status with which to refuse handshakes.
        self.refusing = None
        self.refusal_headers = {}
        #: The application says nothing, though the socket still answers WebSocket pings.
        self.mute = False
        self.start()

    def start(self):
        options = {"process_request": self.screen, "subprotocols": self.subprotocols, "ping_interval": None}
        self._server = serve(self._talk, "127.0.0.1", self.port, close_timeout=0.2, **options)
        in_thread(self._server.serve_forever)

    def stop(self):
        self.drop()
        self._server.shutdown()

    def drop(self):
        for client in list(self.clients):
            with suppress(OSError):
                client.socket.shutdown(socket.SHUT_RDWR)

    def send(self, message, to=None):
        for client in [to] if to else list(self.clients):
            with suppress(ConnectionClosed):
                client.send(json.dumps(message) if isinstance(message, dict) else message)

    def screen(self, client, request):
        self.attempts += 1
        if not self.refusing:
            return None
        response = client.respond(self.refusing, "")
        response.headers.update(self.refusal_headers)
        return response

    def greet(self, client):
        pass

    def reply(self, client, message):
        pass

    def _talk(self, client):
        self.clients.append(client)
        try:
            self.greet(client)
            with suppress(ConnectionClosed):
                for message in client:
                    self.heard.append(message)
                    if not self.mute:
                        self.reply(client, message)
        finally:
            self.clients.remove(client)


class Wolfx(SocketServer):
    path = "/jma_eew"
    latest = None
    clock_ahead_s = 0

    def greet(self, client):
        self.send({"type": "heartbeat", "ver": 22, "id": "a", "timestamp": self._timestamp()}, client)

    def reply(self, client, message):
        if message == "ping":
            self.send({"type": "pong", "timestamp": str(self._timestamp())}, client)
        elif message == "query_jmaeew" and self.latest:
            self.send(self.latest, client)

    def _timestamp(self):
        return round((time.time() + self.clock_ahead_s) * 1000)


class P2PQuake(SocketServer):
    path = "/v2/ws"
    #: Newest first.
    history = ()
    readings = 0

    def screen(self, client, request):
        address = urlsplit(request.path)
        if address.path != "/v2/history":
            return super().screen(client, request)
        self.readings += 1
        codes = parse_qs(address.query)["codes"]
        return client.respond(200, json.dumps([each for each in self.history if str(each["code"]) in codes]))


class Cable:
    """Passes bytes to a local port until it is cut. Both ends then stay open, and hear nothing."""

    def __init__(self, port):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets, self._cut = [], []
        in_thread(self._accept, port)

    def cut(self):
        self._cut = list(self._sockets)

    def stop(self):
        for each in (self._listener, *self._sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                self._sockets += [near, far]
                in_thread(self._carry, near, far)
                in_thread(self._carry, far, near)

    def _carry(self, source, target):
        with suppress(OSError):
            while (data := source.recv(65536)) and source not in self._cut:
                target.sendall(data)
            if source not in self._cut:
                target.shutdown(socket.SHUT_WR)


def _slashed(moment):
    return f"{moment:%Y/%m/%d %H:%M:%S}"


def wolfx_report(quake, serial=1):
    times = {"AnnouncedTime": _slashed(quake.at(5)), "OriginTime": _slashed(quake.origin)}
    changes = {"EventID": quake.event_id, "Serial": serial, "Magunitude": quake.magnitude, "WarnArea": []}
    return samples.wolfx() | times | changes | {"OriginalText": None}


def p2p_warning(quake, **changes):
    warning = samples.p2p_warning() | {"_id": quake.event_id, "time": _slashed(quake.at(5)) + ".120"}
    warning["issue"] |= {"time": _slashed(quake.at(5)), "eventId": quake.event_id}
    warning["earthquake"]["originTime"] = _slashed(quake.origin)
    warning["earthquake"]["hypocenter"]["magnitude"] = quake.magnitude
    return warning | changes
