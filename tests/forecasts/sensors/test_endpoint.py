import time
from datetime import UTC, datetime

import httpx

from forecasts.models import Sensor, SensorPeak
from receivers.models import Reception
from tests.support.clients import Display, bearer, ingest_token, make_site


def test_readings_alert_and_their_peak_is_kept(web, worker, run_command, wait_for):
    site = make_site()
    first, second = (run_command("create_token", "sensor", "toyama", name).stdout.strip() for name in "ab")

    def post(token, **body):
        return httpx.post(f"{web.url}/api/v1/sensor-readings", headers=bearer(token), trust_env=False, **body)

    assert post(ingest_token(), json={"intensity": 5}).status_code == 401
    for bad, cause in [
        (b'{"intensity": 55}', "intensity"),
        (b"{}", "intensity"),
        (b'{"intensity": 5, "measured_at": "2030-01-01T00:00:00"}', "timezone"),
        (b'{"intensity": 5, "measured_at": "1970-01-01T00:00:00Z"}', "a week"),
        (b"[" * 2000, "1024 bytes"),
        (b"\xff", "malformed"),
    ]:
        answer = post(first, content=bad)
        assert (answer.status_code, cause in answer.json()["detail"]) == (400, True), answer.text

    with Display(web, site) as display:
        for token, intensity in [(first, -1.2), (first, 3.0), (first, 4.6), (first, 4.1), (second, 4.0)]:
            assert post(token, json={"intensity": intensity}).json()["status"] == "accepted"
        [alert] = display.alerts()
        assert (alert["stage"], alert["intensity"], alert["basis"]) == ("alert", "4", "plum")
        assert alert["own_sensor"]

    wait_for(lambda: SensorPeak.objects.filter(sensor__name="b").exists())
    peaks = SensorPeak.objects.filter(sensor__name="a", event_id=alert["event_id"]).order_by("id")
    assert [peak.value for peak in peaks] == [3.0, 4.6]
    assert Reception.objects.count() == 4


def test_every_process_knows_a_stuck_sensor_also_after_a_restart(start_web, wait_for):
    sensor = Sensor(site=make_site())
    token = sensor.generate()
    sensor.save()
    first = start_web()

    def post(web, intensity, at):
        body = {"intensity": intensity, "measured_at": datetime.fromtimestamp(at, UTC).isoformat()}
        url = f"{web.url}/api/v1/sensor-readings"
        return httpx.post(url, json=body, headers=bearer(token), trust_env=False, timeout=60).json()["status"]

    def level(web):
        return httpx.get(f"{web.url}/readyz", trust_env=False, timeout=60).json()["checks"].get("sensor")

    def both_see_it_stuck():
        # Two are stale, and must reach the other process all the same.
        for ago in (300, 200, 1):
            post(first, 7, time.time() - ago)
        return level(first) == level(second) == "degraded"

    def journal_an_old_reading():
        return post(first, 7, at := time.time() - 118) == "accepted" and at

    wait_for(lambda: level(first) == "ok")
    since = wait_for(journal_an_old_reading, interval=0.5)
    wait_for(lambda: time.time() > since + 120)
    for ago in (60, 0):
        post(first, 7, time.time() - ago)

    first.kill()
    first = start_web(EEWFLEET_DATA=str(first.data_dir))
    wait_for(lambda: level(first) == "degraded")
    second = start_web()
    wait_for(both_see_it_stuck, interval=0.5)
    assert post(second, -1, time.time()) == "accepted"
    wait_for(lambda: level(first) == level(second) == "ok")
