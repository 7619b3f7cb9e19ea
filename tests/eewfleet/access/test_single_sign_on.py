"""Against a small OpenID provider on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.people import make_user


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = {name: values[0] for name, values in parse_qs(address.query).items()}
        if address.path == "/authorization":
            self.server.nonce = query["nonce"]
            self.send_response(302)
            self.send_header(
                "Location", f"{query['redirect_uri']}?{urlencode({'code': 'c', 'state': query['state']})}"
            )
            self.end_headers()
        elif address.path == "/jwks":
            key = jwt.algorithms.RSAAlgorithm.to_jwk(self.server.key.public_key(), as_dict=True)
            self.answer({"keys": [key | {"kid": "1", "alg": "RS256"}]})
        else:
            self.answer(self.server.claims)

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        claims = {"sub": "1", "aud": "eewfleet", "nonce": self.server.nonce, "exp": time.time() + 600}
        self.answer(
            {"access_token": "a", "id_token": jwt.encode(claims, self.server.key, "RS256", {"kid": "1"})}
        )

    def answer(self, content):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())


@pytest.fixture
def provider():
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        server.key = rsa.generate_private_key(65537, 2048)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_only_an_active_user_with_a_verified_address_gets_in(provider, start_web):
    urls = {
        f"EEWFLEET_OIDC_{name.upper()}_URL": f"http://127.0.0.1:{provider.server_port}/{name}"
        for name in ("authorization", "token", "userinfo", "jwks")
    }
    web = start_web(EEWFLEET_OIDC_CLIENT_ID="eewfleet", EEWFLEET_OIDC_CLIENT_SECRET="s", NO_PROXY="*", **urls)
    make_user("auditor", email="auditor@example.com")
    make_user("auditor", email="left@example.com", is_active=False)

    def lands_on(**claims):
        provider.claims = claims
        with httpx.Client(base_url=web.url, follow_redirects=True, trust_env=False, timeout=60) as browser:
            assert "/oidc/authenticate/" in browser.get("/login/").text
            return browser.get("/oidc/authenticate/?next=/password/").url.path

    assert lands_on(email="Auditor@example.com", email_verified=True) == "/password/"
    assert lands_on(email="auditor@example.com", email_verified=False) == "/login/"
    assert lands_on(email="stranger@example.com") == "/login/"
    assert lands_on(email="left@example.com") == "/login/"
    assert lands_on(sub="1") == "/login/"
