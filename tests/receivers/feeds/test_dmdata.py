import hashlib
import json
from datetime import UTC, datetime, timedelta

import pytest

from alerts.rules.alert import Stage
from receivers.delivery import Status
from receivers.feeds import web
from receivers.feeds.providers.dmdata import regional_url
from receivers.reports import InvalidTelegram, ReportType
from receivers.runtime.checks import Level
from tests.receivers.feeds.dmdata_stand_in import KEY, Dmdata
from tests.receivers.feeds.rig import fall_mute, feed, stays
from tests.receivers.feeds.stand_ins import WebServer
from tests.receivers.formats import samples
from tests.support.telegrams import Quake, link_test
from tests.support.waiting import wait_for


@pytest.fixture
def server(serve):
    return serve(Dmdata())


def connect(start, server, **settings):
    process = start(feed("dmdata", server.api_url, KEY, **settings))
    wait_for(lambda: process.check().level is Level.OK and process.status().up, process.check)
    wait_for(lambda: len(server.open()) >= settings.get("connections", 2))
    return process


def test_two_connections_bring_a_report_twice_and_it_alerts_once(start, server):
    process, quake = connect(start, server), Quake()
    server.send({"type": "ping", "pingId": "012345"})
    server.publish(quake.forecast())
    assert [receipt.status for receipt in process.receipts(2)] == [Status.ACCEPTED, Status.DUPLICATE]
    assert process.wait_for_alert(quake).revision == 1
    wait_for(
        lambda: [json.loads(each) for each in server.heard].count({"type": "pong", "pingId": "012345"}) == 2
    )

    server.publish(link_test(), "VXSE42")
    assert process.receipts(4)[2].reports[0].type is ReportType.LINK_TEST
    assert {each["test"] for each in server.sockets} == {"including"}
    assert abs(process.clock_samples()[-1].offset_s) < 30

    process.configure()
    wait_for(lambda: not server.open(), "a closing handshake")
    assert server.deleted == []


def test_only_its_own_hosts_are_swapped_for_a_region():
    url = "wss://ws003.api.dmdata.jp/v2/websocket?ticket=T"
    assert regional_url(url, "Tokyo") == "wss://ws-tokyo.api.dmdata.jp/v2/websocket?ticket=T"
    assert regional_url(url, "Osaka") == "wss://ws-osaka.api.dmdata.jp/v2/websocket?ticket=T"
    assert regional_url(url, "") == url
    assert regional_url("ws://127.0.0.1:1/?ticket=T", "Osaka") == "ws://127.0.0.1:1/?ticket=T"


def test_every_error_code_is_explained_and_followed_by_a_new_ticket(start, server, caplog):
    process = connect(start, server, connections=1)
    for number, code in enumerate((4400, 4404, 4409, 4503, 4640, 4641, 4807, 4808, 4891, 4999), 2):
        server.fail(code)
        wait_for(lambda: len(server.tickets) >= number and len(server.clients) == 1)  # noqa: B023
        process.wait_until_up()
        assert f"({code})" in caplog.text
    assert "the contract has ended; renew it (4807)" in caplog.text

    server.send({"type": "error", "error": f"Odd {KEY} {server.tickets[-1]}", "code": 1, "close": False})
    process.wait_for_error("Odd *** ***")
    assert process.status().up


def test_a_restart_with_refusals_shows_as_down_and_is_outlasted(start, server):
    process, quake = connect(start, server), Quake()
    server.refusing, attempts = 503, server.attempts
    server.fail(4503)
    wait_for(lambda: process.check("feeds").level is Level.UNABLE)
    wait_for(lambda: server.attempts >= attempts + 6)
    assert "is down" in process.check().text.en
    server.refusing = None
    wait_for(lambda: process.check().level is Level.OK)
    server.publish(quake.forecast())
    process.wait_for_alert(quake)


def test_silence_on_an_open_socket_is_noticed(start, server, monkeypatch, caplog):
    monkeypatch.setattr(web, "PING_EVERY_S", 0.05)
    process = connect(start, server, connections=1)
    wait_for(lambda: len(server.heard) > 2)
    fall_mute(server, monkeypatch)
    wait_for(lambda: "silent" in caplog.text and len(server.tickets) > 1 and server.open())
    # A server that greets and says no more is still silent.
    assert stays(lambda: not process.status().up)
    server.mute = False
    process.wait_until_up()


def test_a_lost_socket_of_ours_is_freed_and_nobody_else_s(start, server):
    foreign = server.add_socket(appName="another program")
    process = start(feed("dmdata", server.api_url, KEY, connections=1))
    process.wait_until_up()
    server.drop()
    wait_for(lambda: len(server.tickets) == 2 and process.status().up)
    assert server.deleted == [2]
    assert foreign["status"] == "open"


def test_a_contract_of_one_connection_works_and_says_what_to_set(start, serve):
    server = serve(Dmdata(limit=1))
    process = start(feed("dmdata", server.api_url, KEY))
    wait_for(lambda: "set connections to 1" in process.check().text.en, process.check)
    assert process.check("feeds").level is Level.OK
    held = server.open()
    assert stays(lambda: server.open() == held)


@pytest.mark.parametrize("message", ["No contract. [{}]", "No contract."])
def test_it_asks_for_what_the_contract_has(start, serve, message):
    server = serve(Dmdata(contract=("eew.forecast", "telegram.earthquake")))
    server.no_contract = message
    connect(start, server)
    assert [each["classifications"] for each in server.open()] == [list(server.contract)] * 2


def test_a_contract_without_early_warnings_cannot_warn(start, serve):
    process = start(feed("dmdata", serve(Dmdata(contract=("telegram.earthquake",))).api_url, KEY))
    process.wait_until_up()
    assert "lacks eew.forecast" in process.check().text.en
    assert process.check("feeds").level is Level.UNABLE


def test_a_wrong_key_is_reported_without_being_quoted(start, server, caplog):
    process = start(feed("dmdata", server.api_url, "AKe.wrong"))
    process.wait_for_error("HTTP 401")
    assert "AKe.wrong" not in caplog.text + repr(process.status()) + repr(process.check())


def test_a_key_sealed_under_another_secret_asks_to_be_entered_again(start, server, settings):
    spec = feed("dmdata", server.api_url, KEY)
    settings.SECRET_KEY = "another"
    start(spec).wait_for_error("enter it again")


def test_a_reordered_burst_with_garbage_ends_in_the_right_state(start, server):
    process, quake = connect(start, server, connections=1), Quake()
    for serial in (2, 1, *range(4, 61), 3):
        server.publish(quake.forecast(serial))
        server.send(["{", "[]", b"\xff\x00", {"type": ["data"]}][serial % 4])
    assert len(process.receipts(60)) == 60
    server.send({"type": "data", "body": "!", "encoding": "base64"})
    wait_for(lambda: "DMDATA frame" in process.check().text.en)
    assert process.check().level is Level.DEGRADED

    server.publish(quake.cancellation(60))
    wait_for(lambda: process.alerts()[0].stage == Stage.CANCELLED)
    assert (process.check().level, len(server.tickets)) == (Level.OK, 1)


def test_observed_reports_of_a_gap_are_fetched_once_and_only_from_dmdata(start, server, serve):
    visits = []
    elsewhere = serve(WebServer(lambda *request: visits.append(request) or (200, b"")))
    server.observed = {"old": Quake().observed(), elsewhere.url.replace("127.0.0.1", "localhost"): b""}
    spec = feed("dmdata", server.api_url, KEY, connections=1)
    process = start(spec)
    process.receipts(1)
    server.publish(live := Quake().observed(), "VXSE53")
    process.receipts(2)
    server.observed = {hashlib.sha384(live).hexdigest(): live, "missed": Quake().observed()} | server.observed
    server.drop()
    process.receipts(3)
    assert [arrival.keep_only for arrival, _ in process.arrivals] == [True, False, True]

    listings = server.requests.count(("GET", "/v2/telegram"))
    assert stays(lambda: len(process.arrivals) == 3)
    process.stop()
    again = start(spec)
    wait_for(lambda: server.requests.count(("GET", "/v2/telegram")) > listings)
    assert stays(lambda: not again.arrivals)
    assert [path for _, path in server.requests if "/v1/" in path] == ["/v1/old", "/v1/missed"]
    assert server.requests.count(("GET", "/v2/parameter/realtime/station")) == 1
    assert not visits


def test_a_damaged_record_of_what_was_fetched_is_a_fault_and_stops_nothing(start, server, tmp_path):
    spec, server.observed = feed("dmdata", server.api_url, KEY), {"old": Quake().observed()}
    (tmp_path / "feeds").mkdir()
    (tmp_path / f"feeds/dmdata-{spec.id}.json").write_text('{"ids": ["ol')
    process = start(spec)
    process.receipts(1)
    assert "was damaged" in process.check("disk").text.en
    process.wait_for_ability(Level.OK)


@pytest.mark.parametrize(("days", "in_use"), [(1, "1000002"), (-1, "1000003")])
def test_the_stations_in_use_are_stored(start, server, days, in_use):
    place = {"name": "試験", "latitude": "36.7000", "longitude": "137.2000", "region": {"code": "380"}}
    statuses = {"1000001": "現", "1000002": "廃止", "1000003": "新規"}
    server.stations = {
        "changeTime": (datetime.now(UTC) + timedelta(days)).isoformat(),
        "items": [place | {"code": code, "status": status} for code, status in statuses.items()] + [{}],
    }
    process = connect(start, server)
    wait_for(lambda: len(process.stations) == 2)
    expected = [(code, "試験", 36.7, 137.2, "380") for code in ("1000001", in_use)]
    assert process.stations == {"intensity": expected, "realtime": expected}


def plain_frame(product, body_format, classification="telegram.earthquake"):
    frame = samples.frame(b"TSUNAMI INFORMATION 003\r\nFOR TESTING A READER\r\n=", None)
    frame["head"]["type"] = product
    return frame | {"format": body_format, "classification": classification}


def test_text_and_binary_bulletins_are_kept_and_are_no_fault(start, server):
    process = connect(start, server, connections=1)
    kinds = [("WEPA60", "a/n"), ("WEPA61", None), ("IXAC41", "binary")]
    for kind in kinds:
        server.send(plain_frame(*kind))
    assert [(each.status, each.reports[0].type, each.reports[0].product) for each in process.receipts(3)] == [
        (Status.ACCEPTED, ReportType.OTHER, product) for product, _ in kinds
    ]
    assert process.check().level is Level.OK

    server.send(plain_frame("VXSE45", "xml", "eew.forecast"))
    server.send(plain_frame("WEPA62", "a/n"))
    process.receipts(5)
    assert "unreadable" in process.check().text.en


@pytest.mark.parametrize(
    "kind",
    [
        ("VXSE45", "a/n", None),
        ("VXSE45", "binary", "eew.forecast"),
        ("WEPA60", "a/n", "eew.warning"),
        ("VXSE53", None),
        ("VTSE41", "xml"),
    ],
)
def test_what_should_be_readable_and_is_not_is_damaged(kind):
    with pytest.raises(InvalidTelegram, match="DMDATA frame"):
        samples.read(plain_frame(*kind))
