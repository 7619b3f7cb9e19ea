"""The observed intensity that follows an alert."""

import pytest

from alerts.outputs.kinds.notify import Notify
from tests.alerts.outputs.rig import let_things_happen, output
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


def observe(rig, *earthquakes):
    """Each is an intensity or None, and the quakes under whose ids it was reported."""
    observations = {
        quake.event_id: intensity and {"event_id": quakes[0].event_id, "intensity": intensity}
        for intensity, *quakes in earthquakes
        for quake in quakes
    }
    rig.call(rig.board.observed, {"toyama": observations})


def alert(rig, *quakes):
    for count, quake in enumerate(quakes):
        rig.send(quake.forecast())
        wait_for(lambda count=count: len(rig.attempts) > count)


@pytest.fixture
def rig(start_rig, website):
    return start_rig(output("webhook", website.url())).settled()


def test_it_follows_with_its_correction_and_withdrawal(start_rig, mail, website, monkeypatch):
    monkeypatch.setattr(Notify, "digest_pause_s", 0.1)
    outputs = output("notify", mail.url()), output("webhook", website.url(), min_intensity="7")
    rig, quake = start_rig(*outputs).settled(), Quake()
    alert(rig, quake)
    observe(rig, ("7", quake))
    wait_for(lambda: len(rig.attempts) == 2)
    rig.stop()

    # Neither an old snapshot, nor an event that is being compared anew, is a withdrawal.
    rig = start_rig(*outputs, after=rig).settled()
    for earthquake in [(None, quake), ("7", quake), ("2", Quake())]:
        observe(rig, earthquake)
        let_things_happen(0.3)
    observe(rig, ("3", quake))
    wait_for(lambda: rig.attempts)
    observe(rig, (None, quake))
    wait_for(lambda: len(rig.attempts) == 2)
    assert mail.subjects()[1:] == [
        "震度7を観測 富山工場",
        "【訂正】震度3を観測 富山工場",
        "観測震度の取消 富山工場",
    ]
    assert website.requests == []


def test_every_earthquake_of_a_swarm_is_followed_up(rig, website):
    alert(rig, *(swarm := [Quake() for _ in range(3)]))
    observe(rig, *zip("743", swarm, strict=True))
    wait_for(lambda: len(website.requests) == 6)
    assert set(website.messages("type", "event_id")[3:]) == {("observed", quake.event_id) for quake in swarm}


def test_an_earthquake_under_two_ids_is_followed_up_once_and_not_withdrawn_when_they_are_joined(rig, website):
    jma, sensors = Quake(), Quake()
    alert(rig, sensors, jma)
    observe(rig, ("4", sensors))
    wait_for(lambda: len(rig.attempts) == 3)
    observe(rig, ("5-", jma, sensors))
    wait_for(lambda: len(rig.attempts) == 4)
    let_things_happen()
    assert website.messages("type", "event_id")[2:] == [
        ("observed", sensors.event_id),
        ("correction", sensors.event_id),
    ]
