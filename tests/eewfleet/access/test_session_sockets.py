import pytest
from django.contrib.sessions.models import Session
from websockets.exceptions import ConnectionClosed, InvalidStatus

from forecasts.models import SiteGrant
from tests.support.clients import Socket, make_site
from tests.support.people import make_user, session_cookie


def test_each_role_opens_only_the_sockets_that_it_may_and_only_from_our_own_pages(web):
    toyama = make_site("toyama", group="north")
    make_site("naha", group="south")

    def opens(headers, path, origin=web.url):
        try:
            with Socket(f"{web.ws_url}/ws/{path}/", headers, origin=origin):
                return True
        except InvalidStatus:
            return False

    paths = ("sites/toyama", "sites/naha", "fleet", "ingest")
    for headers, expected in [
        (None, (False, False, False, False)),
        (session_cookie(make_user("staff", sites=[toyama])), (True, False, True, False)),
        (session_cookie(make_user("staff", groups=["south"])), (False, True, True, False)),
        (session_cookie(make_user("auditor")), (True, True, True, False)),
        (session_cookie(make_user("admin")), (True, True, True, False)),
    ]:
        assert tuple(opens(headers, path) for path in paths) == expected
        for origin in ("https://elsewhere.example", "null", "http://127.0.0.1:1"):
            assert not any(opens(headers, path, origin) for path in paths)


def test_taking_away_a_users_rights_closes_their_sockets(web):
    site = make_site()

    def deactivate(user):
        user.is_active = False
        user.save()

    def change_password(user):
        user.set_password("another one")
        user.save()

    for revoke in (
        deactivate,
        change_password,
        lambda user: SiteGrant.objects.filter(user=user).delete(),
        lambda user: Session.objects.all().delete(),
    ):
        headers = session_cookie(user := make_user("staff", sites=[site]))
        with (
            Socket(f"{web.ws_url}/ws/sites/toyama/", headers) as one,
            Socket(f"{web.ws_url}/ws/fleet/", headers) as two,
        ):
            revoke(user)
            for socket in (one, two):
                with pytest.raises(ConnectionClosed, match="4401"):
                    socket.next("nothing")
