import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.utils import translation

from forecasts.reference import publishers
from tests.forecasts.reference import made_up


@pytest.fixture(autouse=True)
def _english():
    with translation.override("en"):
        yield


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.answers.get(self.path.partition("?")[0].rpartition("/")[2], (404, {}, b""))
        answer = answer(self.path) if callable(answer) else answer
        status, headers, body = (
            answer if isinstance(answer, tuple) else (200, {"Content-Length": len(answer)}, answer)
        )
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def publisher(monkeypatch):
    """Stands in for JMA and J-SHIS. An answer is a body, (status, headers, body), or a function."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.answers, server.requests = made_up.jma_files(), []
    url = f"http://127.0.0.1:{server.server_port}"
    server.env = {"EEWFLEET_JMA_URL": url, "EEWFLEET_JSHIS_URL": url, "no_proxy": "127.0.0.1"}
    for name, value in server.env.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(publishers, "_JSHIS_PAUSES_S", (0, 0, 0))
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    yield server
    server.shutdown()
    server.server_close()
