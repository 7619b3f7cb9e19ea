import pytest

from alerts.history.links import event_url
from receivers.formats import native
from receivers.models import Telegram
from receivers.reports import Accuracy, Dispatch, Mode, Report, ReportType
from tests.alerts.history.archive import felt, load_stations, past_quake
from tests.support.clients import make_site

EVENT = event_url("real", past_quake().event_id)


@pytest.fixture
def staff(archive, toyama, signed_in):
    """Sees "toyama", and not its neighbour "secret", which has had a drill of its own."""
    make_site("secret", group="secret-group", accept_test=True)
    load_stations()
    quake = past_quake()
    drill = Report(
        *(ReportType.FORECAST, Mode.TEST, past_quake(2).origin, native.FORMAT, "drill", "secret-drill", 1),
        accuracy=Accuracy.MULTI_STATION,
        dispatch=Dispatch(frozenset({"secret"}), "5-"),
    )
    archive.receive(quake.forecast(), felt(quake, "4"), native.write(drill), b"garbage")
    return signed_in("staff", sites=[toyama])


def test_staff_see_nothing_of_another_site(staff, signed_in, client):
    auditor = signed_in()
    for address in (
        *("/history/", EVENT, EVENT.replace("events", "map-data"), EVENT.replace("events", "replay-data")),
        *("/history/accuracy/?by=site", "/history/accuracy/?by=group", "/history/corrections/"),
        *("/history/export/decisions.csv", "/history/export/outcomes.csv"),
        *("/history/export/accuracy.csv?by=site", "/history/export/accuracy.csv?by=group"),
    ):
        assert b"secret" in auditor.get(address).getvalue(), address
        response = staff.get(address)
        assert (response.status_code, b"secret" in response.getvalue()) == (200, False), address
        assert client.get(address).status_code == 302
    alerts = [each.get("/history/accuracy/").context["figures"].counts["alerts"] for each in (staff, auditor)]
    assert alerts == [1, 2]


def test_what_staff_may_not_see_is_not_found(staff, signed_in):
    auditor = signed_in()
    forecast, _, drill, rejected = (
        f"/history/telegrams/{row.id}/" for row in Telegram.objects.order_by("id")
    )
    for address in (
        *(f"{EVENT}sites/secret/", f"{EVENT.replace('events', 'replay')}sites/secret/"),
        *(event_url("test", "secret-drill"), "/history/sites/secret/what-if/"),
        *(drill, f"{drill}raw/", rejected, f"{rejected}raw/"),
    ):
        assert (auditor.get(address).status_code, staff.get(address).status_code) == (200, 404), address
    assert staff.get(forecast).status_code == 200
    assert staff.get("/history/telegrams/").status_code == 403
    assert staff.get("/history/export/decisions.csv?site=secret").status_code == 400
