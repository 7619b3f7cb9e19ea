from itertools import count

from django.contrib.auth.models import User
from django.test import Client

from eewfleet.access.roles import Role, assign
from forecasts.models import SiteGrant

PASSWORD = "correct horse battery"
_numbers = count(1)


def make_user(role="admin", *, sites=(), groups=(), **fields):
    user = User.objects.create_user(**{"username": f"{role}{next(_numbers)}", "password": PASSWORD, **fields})
    assign(user, Role(role))
    for site in sites:
        SiteGrant.objects.create(user=user, site=site)
    for group in groups:
        SiteGrant.objects.create(user=user, group=group)
    return user


def session_cookie(user):
    """The Cookie header of a session that this user has signed in to."""
    client = Client()
    client.force_login(user)
    return {"Cookie": f"sessionid={client.cookies['sessionid'].value}"}
