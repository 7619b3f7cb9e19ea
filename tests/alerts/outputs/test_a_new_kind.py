"""A kind is one class and one line in `KINDS`. This one is made up."""

import pytest
from django.core.management import call_command

from alerts.models import Output, OutputAttempt
from alerts.outputs.configuration import build_outputs, load_outputs
from alerts.outputs.history import AttemptsEntry
from alerts.outputs.kinds import KINDS
from alerts.outputs.kinds.device import Switch, Target
from receivers.management.errors import BadInput
from receivers.runtime.language import Text
from tests.alerts.outputs.test_editing import LIST, add_output, form
from tests.support.clients import make_site
from tests.support.people import make_user
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for

pytestmark = pytest.mark.django_db


class Gong(Switch):
    label = Text("銅鑼", "Gong")
    example_urls = ["gong://lobby"]
    struck = []

    @staticmethod
    def locate(url):
        if not url.startswith("gong://"):
            raise ValueError("the URL must have the form gong://ROOM")
        return Target(url, "", url)

    def __init__(self, url):
        self._url = url

    async def switch(self, channel, on, others_on):
        self.struck.append((self._url, on))

    async def read(self, channel):
        return None


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(KINDS, "gong", Gong)
    monkeypatch.setattr(Gong, "struck", [])


def test_it_needs_no_migration():
    call_command("makemigrations", "alerts", "--check", "--dry-run", verbosity=0)


def test_the_admin_offers_it_and_warns_before_a_trial(client):
    client.force_login(make_user())
    page = client.get(f"{LIST}add/").text
    assert '<option value="gong">銅鑼</option>' in page and "<code>gong://lobby</code>" in page
    values = form(site=make_site().id, kind="gong", pulse_s=2)
    assert "gong://ROOM" in client.post(f"{LIST}add/", values | {"url": "bell://hall"}).text
    client.post(f"{LIST}add/", values | {"url": "gong://hall"})
    assert "設備が実際に動作します" in client.get(f"{LIST}{Output.objects.get().id}/try/").text


@pytest.mark.parametrize("option", ["--drills-only", "--body=cap"])
def test_the_model_guards_it(option):
    make_site()
    add_output("gong", "gong://hall")
    with pytest.raises(BadInput, match=f"^{option.partition('=')[0]}"):
        add_output("gong", "gong://hall", option)


def test_the_command_adds_it_and_a_switchboard_drives_it(start_rig):
    make_site()
    add_output("gong", "gong://hall", "--pulse", "0.1")
    rig = start_rig(*(output.spec for output in build_outputs(load_outputs()).usable))
    rig.send(Quake().forecast())
    wait_for(lambda: len(rig.attempts) == 2)
    assert Gong.struck == [("gong://hall", True), ("gong://hall", False)]
    AttemptsEntry("server", rig.attempts).archive()
    assert {attempt.get_kind_display() for attempt in OutputAttempt.objects.all()} == {"銅鑼"}
