import pytest
from django.utils import translation

from forecasts.models import Site
from forecasts.sites.signals import sites_changed


@pytest.fixture(autouse=True)
def _in_english(settings):
    settings.LANGUAGE_CODE = "en"
    with translation.override("en"):
        yield


@pytest.fixture
def add_site(db):
    def add(code, **values):
        return Site.objects.create(
            **{"code": code, "name": code, "latitude": 35.0, "longitude": 139.0} | values
        )

    return add


@pytest.fixture
def signals():
    """The author and the changes of each `sites_changed`."""
    sent = []

    def receive(author, changes, **_):
        sent.append((author, [(site.code, fields, created) for site, fields, created in changes]))

    sites_changed.connect(receive)
    yield sent
    sites_changed.disconnect(receive)
