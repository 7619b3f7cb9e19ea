import pytest

from eewfleet.access import views
from tests.support.people import PASSWORD, make_user

pytestmark = pytest.mark.django_db


def attempt(client, username, password, address, path="/login/"):
    return client.post(path, {"username": username, "password": password}, REMOTE_ADDR=address).status_code


@pytest.mark.parametrize("path", ["/login/", "/admin/login/"])
def test_five_failures_lock_an_account_for_that_address_only(client, path):
    name = make_user().username
    assert [attempt(client, name, "wrong", "192.0.2.1", path) for _ in range(5)] == [200] * 4 + [429]
    assert attempt(client, name, PASSWORD, "192.0.2.1", path) == 429
    assert attempt(client, name, PASSWORD, "192.0.2.2", path) == 302


def test_one_address_cannot_try_account_after_account(client, monkeypatch):
    monkeypatch.setattr(views, "ATTEMPT_BURST", 3)
    monkeypatch.setattr(views, "ATTEMPTS_PER_SECOND", 0)
    assert [attempt(client, f"user{number}", "guess", "192.0.2.3") for number in range(4)] == [
        200,
        200,
        200,
        429,
    ]


def test_pages_carry_a_policy_that_allows_no_foreign_or_inline_script(client):
    policy = client.get("/login/").headers["Content-Security-Policy"]
    assert "script-src 'self'" in policy
    assert "unsafe" not in policy
