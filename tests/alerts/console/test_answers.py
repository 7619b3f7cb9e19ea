import asyncio
import sqlite3
from contextlib import closing

import msgspec
import pytest

from tests.alerts.console.rig import AUDITOR, running, staff_of, story, until
from tests.support.network import Cluster
from tests.support.telegrams import Quake


def answer(quake, status, note=""):
    return {"event_id": quake.event_id, "mode": quake.mode, "status": status, "note": note}


async def last_event(display, where=bool):
    await until(lambda: display.latest("last_event") and where(display.latest("last_event")))
    return display.latest("last_event")


def calls(console):
    answers = console.site("toyama").get("answers") or ()
    return [(one["mode"], one["note"]) for one in answers if one["status"] == "help" and not one["handled"]]


@story
async def test_the_last_event_outlasts_its_alert_and_confirms_the_answer(rig):
    display, quake = await rig.display(), Quake()
    assert display.latest("last_event") is None
    rig.deliver(quake.forecast())
    event = await last_event(display)
    assert (event["event_id"], event["name"], event["intensity"]) == (quake.event_id, "能登半島沖", "4")
    rig.skip(3 * 3600)
    await until(lambda: not display.latest("alerts"))
    for _ in range(2):
        assert await display.say("answer", **answer(quake, "safe", " 異常なし\0 ")) is None
    event = await last_event(display, lambda event: event["answer"])
    assert (event["answer"]["status"], event["answer"]["note"]) == ("safe", "異常なし")
    assert [(entry.author, entry.note) for entry in rig.journalled("answer")] == [("kiosk:7", "異常なし")]


@story
async def test_a_false_alarm_does_not_hide_the_real_earthquake_before_it(rig):
    display, console, real, false = await rig.display(), await rig.console(), Quake(), Quake()
    rig.deliver(real.forecast(), false.forecast())
    await until(lambda: console.site("toyama").get("last_event", {}).get("event_id") == false.event_id)
    rig.deliver(false.cancellation())
    await until(lambda: console.site("toyama")["last_event"]["event_id"] == real.event_id)
    assert await display.say("answer", **answer(real, "safe")) is None


@story
async def test_bad_answers_are_refused_with_their_cause(rig):
    display, auditor, quake = await rig.display(), await rig.display(AUDITOR), Quake()
    rig.deliver(quake.forecast())
    assert "may not" in await auditor.say("answer", **answer(quake, "safe"))
    assert "no such event" in await display.say("answer", **answer(Quake(), "safe"))
    assert "status" in await display.say("answer", **answer(quake, "fine"))
    assert "500" in await display.say("answer", **answer(quake, "help", "あ" * 501))
    assert not rig.journalled("answer")
    errors = [await display.say("answer", **answer(quake, "help", str(number))) for number in range(100)]
    assert errors[0] is None and "too many" in errors[-1]


@story
async def test_a_site_answers_for_an_earthquake_that_was_only_observed(rig):
    quake = Quake()
    observed = {"event_id": quake.event_id, "at": quake.origin, "name": "能登", "intensity": "5-"}
    rig.node.displays.state_parts["observed"] = lambda site: observed
    display = await rig.display()
    assert await display.say("answer", **answer(quake, "help")) is None
    event = await last_event(display, lambda event: event["answer"])
    assert (event["event_id"], event["intensity"]) == (quake.event_id, "5-")


@story
async def test_a_call_for_help_outlasts_later_earthquakes_and_drills_until_the_site_says_otherwise(rig):
    display, console, first = await rig.display(), await rig.console(), Quake()
    rig.deliver(first.forecast())
    await display.say("answer", **answer(first, "help", "負傷者"))
    for mode in ("real",) * 5 + ("training",) * 5:
        rig.skip(200)
        later = Quake(Quake().at(rig.node.clock.offset_s), mode=mode)
        rig.deliver(later.forecast())
        if mode == "training":
            assert await display.say("answer", **answer(later, "safe")) is None
    await until(lambda: len(console.site("toyama").get("answers", ())) == 2)
    assert calls(console) == [("real", "負傷者")]

    aftershock = Quake(later.origin)
    rig.deliver(aftershock.forecast())
    await display.say("answer", **answer(aftershock, "safe"))
    await until(lambda: not calls(console))


@story
async def test_only_who_may_act_marks_a_call_handled_and_only_the_call_that_they_have_read(rig):
    display, console, quake = await rig.display(), await rig.console(staff_of("toyama")), Quake()
    rig.deliver(quake.forecast())
    await display.say("answer", **answer(quake, "help", "停電"))
    await until(lambda: calls(console))
    request = {"site": "toyama", "mode": "real", "at": console.site("toyama")["answers"][0]["at"]}
    for viewer in (AUDITOR, staff_of("naha")):
        assert "may not" in await (await rig.console(viewer)).say("handled", **request)
    assert await console.say("handled", **request) is None
    await until(lambda: not calls(console))
    assert [entry.author for entry in rig.journalled("handling")] == ["user:staff"]

    await display.say("answer", **answer(quake, "help", "停電"))
    await until(lambda: calls(console))
    assert "has changed" in await console.say("handled", **request)


@pytest.mark.parametrize("damaged", [False, True])
def test_processes_of_one_machine_share_answers_without_redis_and_keep_them_on_its_disk(tmp_path, damaged):
    if damaged:
        (tmp_path / "answers.sqlite3").write_bytes(b"not a database" * 100)
        (tmp_path / "answers").mkdir()
        (tmp_path / "answers" / "earlier.msgpack").write_bytes(b"not records")

    async def main():
        quake, cluster = Quake(), Cluster()
        async with running(tmp_path, cluster) as first, running(tmp_path, cluster) as second:
            cluster.set_redis(False)
            await until(lambda: first.node.peers.others() and second.node.peers.others())
            first.deliver(quake.forecast())
            await (await first.display()).say("answer", **answer(quake, "help"))
            await last_event(await second.display(), lambda event: event["answer"])
            faults = [check for rig in (first, second) for checks in rig.node.checks for check in checks()]
            assert any(check.kind == "disk" for check in faults) == damaged
        async with running(tmp_path) as restarted:
            return await last_event(await restarted.display(), lambda event: event["answer"])

    assert asyncio.run(main())["answer"]["status"] == "help"


@pytest.mark.parametrize("can_write", [True, False])
def test_the_first_releases_sqlite_file_is_read_and_goes_once_it_is_copied(tmp_path, can_write):
    released = tmp_path / "answers.sqlite3"
    with closing(sqlite3.connect(released)) as file, file:
        file.execute(
            "CREATE TABLE facts (id INTEGER PRIMARY KEY, code, kind, mode, event_id, changed_at, content)"
        )
        for kind, at, *rest in (
            ("Alerted", 100.0, 100.0, "能登半島沖", "5-", False),
            ("Answered", 110.0, "help", "停電", "受付"),
            ("Handled", 120.0, "admin"),
        ):
            content = msgspec.msgpack.encode([kind, "toyama", "real", "event", at, *rest])
            file.execute(
                "INSERT INTO facts VALUES (NULL, 'toyama', ?, 'real', 'event', ?, ?)", [kind, at, content]
            )
    if not can_write:
        (tmp_path / "answers").touch()

    async def start():
        async with running(tmp_path) as rig:
            console = await rig.console()
            [call] = await until(lambda: console.site("toyama").get("answers"))
            return console.site("toyama")["last_event"]["name"], call["note"], call["handled"]["by"]

    for _ in range(3):
        assert asyncio.run(start()) == ("能登半島沖", "停電", "admin")
        assert released.exists() != can_write
