"""The files in deploy/, and the server as a TLS proxy meets it."""

import re
import shlex

import httpx
import pytest
from django.conf import settings

from eewfleet.server.transport.requests import MAX_BODY_BYTES, MAX_UPLOAD_BYTES
from eewfleet.services.folder import IMPORT_ROOT
from tests.support.people import PASSWORD, make_user
from tests.support.processes import MANAGE, run_to_end

DEPLOY = IMPORT_ROOT / "deploy"
HOST = "eew1.example.com:8443"


def documented_environment(*, commented_too=False):
    text = (DEPLOY / "systemd/environment").read_text()
    lines = re.findall(rf"^{'#?' * commented_too}([A-Z_]+=.*)$", text, re.MULTILINE)
    return dict(shlex.split(line)[0].split("=", 1) for line in lines)


@pytest.mark.parametrize("two_servers", [False, True])
def test_djangos_deployment_checks_are_clean(two_servers, tmp_path):
    env = documented_environment(commented_too=two_servers) | {
        "DJANGO_SETTINGS_MODULE": None,
        "EEWFLEET_DATA": tmp_path,
        "EEWFLEET_SECRET_KEY": "0123456789abcdef" * 4 if two_servers else None,
    }
    result = run_to_end([*MANAGE, "check", "--deploy", "--fail-level", "WARNING"], env)
    assert (result.returncode, result.stderr) == (0, "")
    assert "no issues (0 silenced)" in result.stdout


def test_every_variable_that_deploy_sets_is_one_that_is_read():
    def variables(paths):
        return {name for path in paths for name in re.findall(r"EEWFLEET_[A-Z_]+", path.read_text())}

    named = variables(path for path in DEPLOY.rglob("*") if path.is_file())
    assert named
    assert named <= variables((IMPORT_ROOT / "eewfleet").rglob("*.py"))


def test_the_proxy_takes_the_bodies_that_the_server_takes():
    limits = re.findall(r"client_max_body_size (\d+)m;", (DEPLOY / "nginx/nginx.conf").read_text())
    assert [int(limit) * 2**20 for limit in limits] == [MAX_BODY_BYTES, MAX_UPLOAD_BYTES]


def request(web, path, address="192.0.2.1", *, scheme="https", headers=None, form=None):
    """As deploy/nginx/nginx.conf passes it on."""
    forwarded = {"Host": HOST, "X-Forwarded-For": address, "X-Forwarded-Proto": scheme}
    with httpx.Client(trust_env=False, timeout=60) as client:
        method = "POST" if form else "GET"
        return client.request(method, web.url + path, headers=forwarded | (headers or {}), data=form)


def sign_in(web, user, password, address, origin=f"https://{HOST}"):
    token = "x" * 32
    form = {"username": user.username, "password": password, "csrfmiddlewaretoken": token}
    headers = {"Origin": origin, "Cookie": f"csrftoken={token}"}
    return request(web, "/login/", address, headers=headers, form=form)


def lock_out(web, user, address, **options):
    for _ in range(settings.AXES_FAILURE_LIMIT):
        sign_in(web, user, "wrong", address, **options)


def test_behind_a_proxy_pages_need_tls_and_a_lockout_goes_by_the_clients_address(start_web, tmp_path):
    user = make_user()
    web = start_web(**documented_environment() | {"EEWFLEET_DATA": tmp_path})

    plain = request(web, "/login/", scheme="http")
    assert (plain.status_code, plain.headers["Location"]) == (301, f"https://{HOST}/login/")
    assert "max-age=31536000" in request(web, "/login/").headers["Strict-Transport-Security"]
    assert request(web, "/login/", headers={"Host": "other.example.com"}).status_code == 400

    lock_out(web, user, "192.0.2.1")
    assert sign_in(web, user, PASSWORD, "192.0.2.1").status_code == 429
    signed_in = sign_in(web, user, PASSWORD, "192.0.2.2")
    assert signed_in.status_code == 302
    assert {cookie.name: cookie.secure for cookie in signed_in.cookies.jar} == {
        "csrftoken": True,
        "sessionid": True,
    }


def test_without_a_proxy_forwarded_headers_are_not_believed(start_web):
    user = make_user()
    web = start_web(EEWFLEET_ALLOWED_HOSTS="eew1.example.com")

    lock_out(web, user, "192.0.2.1", origin=f"http://{HOST}")
    assert sign_in(web, user, PASSWORD, "192.0.2.2", origin=f"http://{HOST}").status_code == 429


def test_systemd_kills_a_command_that_stops_reporting():
    unit = dict(re.findall(r"^(\w+)=(.*)$", (DEPLOY / "systemd/eewfleet@.service").read_text(), re.MULTILINE))
    assert (unit["Type"], unit["WatchdogSignal"], unit["Restart"]) == ("notify", "SIGKILL", "always")
    assert 10 <= int(unit["WatchdogSec"]) <= 30
