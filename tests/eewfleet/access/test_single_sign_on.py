"""Against a small OpenID provider on loopback."""

import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import reload
from urllib.parse import parse_qs, urlencode, urlsplit

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from django.test import Client
from django.urls import clear_url_caches

import eewfleet.access.urls
import eewfleet.urls
from tests.support.people import PASSWORD, make_user

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
ISSUER = "https://provider.example"
EMAIL = "auditor@example.com"


def public(key, **fields):
    return jwt.algorithms.RSAAlgorithm.to_jwk(key.public_key(), as_dict=True) | fields


class Handler(BaseHTTPRequestHandler):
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
            self.answer({"keys": self.server.keys})
        else:
            self.answer(self.server.userinfo)

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer({"access_token": "a", "id_token": self.server.id_token()})

    def answer(self, content):
        status, body = self.server.answers.get(self.path, (200, json.dumps(content)))
        self.send_response(status)
        self.send_header("Content-Type", "application/jwt" if body.startswith("ey") else "application/json")
        self.end_headers()
        self.wfile.write(body.encode())


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.behave()

    def behave(self, *, ahead_s=0, claims=(), kid="1", signer=(KEY, "RS256"), keys=None, **answers):
        """`answers` are a status and a body, by endpoint."""
        self.ahead_s, self.claims, self.kid, self.signer = ahead_s, dict(claims), kid, signer
        self.keys = keys or [public(KEY, kid="1", alg="RS256")]
        self.userinfo = {"sub": "1", "email": EMAIL}
        self.answers = {f"/{name}": answer for name, answer in answers.items()}

    def id_token(self):
        now = int(time.time()) + self.ahead_s
        claims = {"sub": "1", "iss": ISSUER, "aud": "eewfleet", "nonce": self.nonce}
        claims |= {"iat": now, "nbf": now, "exp": now + 30, **self.claims}
        stated = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(stated, *self.signer, {"kid": self.kid} if self.kid else None)


@pytest.fixture
def provider():
    with Provider() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def sign_on(provider, settings, db, monkeypatch):
    """Goes to the provider and back, in this process. Gives the page at which it ends."""

    def offer(offered):
        settings.SINGLE_SIGN_ON = offered
        reload(eewfleet.access.urls)
        reload(eewfleet.urls)
        clear_url_caches()

    def go(**callback):
        browser = Client(headers={"Accept-Language": "en"})
        authorization = browser.get("/oidc/authenticate/?next=/password/").url
        query = {name: values[0] for name, values in parse_qs(urlsplit(authorization).query).items()}
        provider.nonce = query["nonce"]
        return browser.get("/oidc/callback/", {"code": "c", "state": query["state"], **callback}, follow=True)

    monkeypatch.setenv("NO_PROXY", "*")
    backend = "eewfleet.access.single_sign_on.CompanyAccountBackend"
    settings.AUTHENTICATION_BACKENDS = [*settings.AUTHENTICATION_BACKENDS, backend]
    settings.OIDC_RP_CLIENT_ID, settings.OIDC_RP_CLIENT_SECRET = "eewfleet", "s"
    settings.OIDC_OP_ISSUER, settings.OIDC_TIMEOUT = ISSUER, 60
    for name in ("authorization", "token", "jwks"):
        setattr(settings, f"OIDC_OP_{name.upper()}_ENDPOINT", f"{provider.url}/{name}")
    settings.OIDC_OP_USER_ENDPOINT = f"{provider.url}/userinfo"
    make_user("auditor", username="auditor", email=EMAIL)
    offer(True)
    yield go
    offer(False)


def is_in(page):
    return page.status_code == 200 and page.request["PATH_INFO"] == "/password/"


def assert_refused(page, cause):
    assert (page.status_code, page.request["PATH_INFO"]) == (200, "/login/"), cause
    assert cause in page.text
    assert "_auth_user_id" not in page.client.session


def by_password(password, query=""):
    return Client().post(f"/login/{query}", {"username": "auditor", "password": password}).status_code


def test_refused_sign_ons_lock_out_nobody(provider, sign_on, settings):
    provider.userinfo["email"] = "stranger@example.com"
    for _ in range(settings.AXES_FAILURE_LIMIT + 1):
        assert_refused(sign_on(), "has no user here")
    provider.behave()
    assert is_in(sign_on())
    assert by_password(PASSWORD) == 302


def test_a_wrong_password_counts_whatever_the_address_of_the_form(provider, sign_on, settings):
    provider.behave(token=(401, ""))
    statuses = [by_password("wrong", "?code=c&state=s") for _ in range(settings.AXES_FAILURE_LIMIT)]
    assert statuses == [200] * (settings.AXES_FAILURE_LIMIT - 1) + [429]
    assert by_password(PASSWORD) == 429


def test_ordinary_providers_sign_in(provider, sign_on):
    unusable = [{"kty": "EC", "crv": "P-256"}, {"kty": "RSA"}, "text", public(OTHER_KEY, use="enc")]
    for condition in (
        {"ahead_s": 2},
        {"ahead_s": 90},
        {"ahead_s": -60},
        {"kid": None},
        {"kid": None, "keys": [*unusable, public(OTHER_KEY), public(KEY, kid="2"), public(OTHER_KEY)]},
        {"keys": [public(KEY)]},
        {"keys": [public(OTHER_KEY, kid="0"), public(KEY, kid="1"), public(OTHER_KEY, kid="1")]},
        {"claims": {"aud": ["api", "eewfleet"]}},
        {"userinfo": (200, jwt.encode({"sub": "1", "email": EMAIL}, KEY, "RS256"))},
    ):
        provider.behave(**condition)
        assert is_in(sign_on()), condition


def test_a_token_that_fails_a_check_is_refused_by_name(provider, sign_on):
    for cause, condition in (
        ("clock", {"ahead_s": 900}),
        ("clock", {"ahead_s": -900}),
        ("signature", {"signer": (OTHER_KEY, "RS256")}),
        ("signature", {"signer": (OTHER_KEY, "RS256"), "kid": None}),
        ("signature", {"keys": [public(KEY, kid="1", use="enc")]}),
        ("signature", {"kid": "unknown"}),
        ("RS256", {"signer": (None, "none")}),
        ("RS256", {"signer": ("s" * 32, "HS256")}),
        ("audience", {"claims": {"aud": "another"}}),
        ("audience", {"claims": {"aud": None}}),
        ("issuer", {"claims": {"iss": "https://another.example"}}),
        ("nonce", {"claims": {"nonce": "another"}}),
        ("nonce", {"claims": {"nonce": None}}),
        ("another person", {"claims": {"sub": "2"}}),
        ("signature", {"userinfo": (200, jwt.encode({"sub": "1", "email": EMAIL}, OTHER_KEY, "RS256"))}),
    ):
        provider.behave(**condition)
        assert_refused(sign_on(), cause)


def test_a_provider_that_fails_is_named(provider, sign_on, settings):
    for name in ("token", "jwks", "userinfo"):
        for status in (401, 503):
            provider.behave(**{name: (status, "{}")})
            assert_refused(sign_on(), f"{name} endpoint answered HTTP {status}")
        for body in ("<html>", "[]", "null"):
            provider.behave(**{name: (200, body)})
            assert_refused(sign_on(), f"{name} endpoint gave an answer that cannot be read")
    for cause, condition in (
        ("HTTP 401 (invalid_client)", {"token": (401, '{"error": "invalid_client"}')}),
        ("token endpoint gave", {"token": (200, '{"access_token": "a"}')}),
        ("token cannot be read", {"token": (200, '{"access_token": "a", "id_token": "b"}')}),
        ("jwks endpoint gave", {"jwks": (200, '{"keys": null}')}),
        ("e-mail address", {"userinfo": (200, '{"email": ["a@example.com"]}')}),
        ("e-mail address", {"userinfo": (200, '{"email": "a\\u0000"}')}),
    ):
        provider.behave(**condition)
        assert_refused(sign_on(), cause)

    provider.behave()
    assert_refused(sign_on(error="access_denied"), "(access_denied)")
    assert "555" not in str(list(sign_on(error="Call 555").context["messages"]))
    assert_refused(sign_on(state="used"), "Start again")
    make_user("auditor", email=EMAIL.upper())
    assert_refused(sign_on(), "Several users")

    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        settings.OIDC_OP_TOKEN_ENDPOINT = f"http://127.0.0.1:{dead.getsockname()[1]}/"
        assert_refused(sign_on(), "token endpoint cannot be reached")
        dead.listen()
        settings.OIDC_TIMEOUT = 0.1
        assert_refused(sign_on(), "token endpoint did not answer in time")


def test_only_an_active_user_with_a_verified_address_gets_in(provider, start_web):
    urls = {
        f"EEWFLEET_OIDC_{name.upper()}_URL": f"http://127.0.0.1:{provider.server_port}/{name}"
        for name in ("authorization", "token", "userinfo", "jwks")
    }
    web = start_web(EEWFLEET_OIDC_CLIENT_ID="eewfleet", EEWFLEET_OIDC_CLIENT_SECRET="s", NO_PROXY="*", **urls)
    make_user("auditor", email="auditor@example.com")
    make_user("auditor", email="left@example.com", is_active=False)

    def lands_on(**claims):
        provider.userinfo = claims
        with httpx.Client(base_url=web.url, follow_redirects=True, trust_env=False, timeout=60) as browser:
            assert "/oidc/authenticate/" in browser.get("/login/").text
            return browser.get("/oidc/authenticate/?next=/password/").url.path

    assert lands_on(email="Auditor@example.com", email_verified=True) == "/password/"
    assert lands_on(email="auditor@example.com", email_verified=False) == "/login/"
    assert lands_on(email="stranger@example.com") == "/login/"
    assert lands_on(email="left@example.com") == "/login/"
    assert lands_on(sub="1") == "/login/"
