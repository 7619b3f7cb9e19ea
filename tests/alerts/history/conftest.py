import pytest
from django.test import Client

from tests.alerts.history.archive import Archive
from tests.support.clients import make_site
from tests.support.people import make_user


@pytest.fixture
def archive(db):
    return Archive()


@pytest.fixture
def toyama(db):
    return make_site("toyama", group="north")


@pytest.fixture
def naha(db):
    return make_site("naha", group="south")


@pytest.fixture
def signed_in(db):
    def client_of(role="auditor", language="en", **options):
        client = Client(headers={"Accept-Language": language})
        client.force_login(make_user(role, **options))
        return client

    return client_of
