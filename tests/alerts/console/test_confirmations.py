from tests.alerts.console.rig import AUDITOR, story, until
from tests.support.telegrams import Quake


def shown(quake, revision, **changes):
    return {"event_id": quake.event_id, "mode": "real", "revision": revision, "sounded": True, **changes}


async def confirmations(rig, count):
    def written():
        return [one for entry in rig.journalled("deliveries") for one in entry.confirmations]

    await until(lambda: len(written()) >= count)
    return written()


@story
async def test_a_revision_that_was_overtaken_is_confirmed_with_its_own_stage_and_times(rig):
    display, quake = await rig.display(), Quake()
    rig.deliver(
        quake.forecast(1),
        quake.forecast(2, after=6, magnitude=7.01),
        quake.forecast(3, after=7, magnitude=7.9),
        quake.cancellation(3, after=8),
    )
    for revision in (3, 1, 2):
        assert await display.say("shown", **shown(quake, revision)) is None
    rows = await confirmations(rig, 3)
    assert [(row.revision, row.stage, row.issued_at - quake.origin.timestamp()) for row in rows] == [
        (3, "cancelled", 8),
        (1, "alert", 5),
        (2, "alert", 7),
    ]
    assert rows[1].decided_at < rows[2].decided_at < rows[0].decided_at <= rows[0].shown_at
    assert (rows[0].display, rows[0].display_name, rows[0].site_id) == ("kiosk:7", "受付", 1)


@story
async def test_an_alert_that_has_ended_can_still_be_confirmed_once(rig):
    display, console, quake = await rig.display(), await rig.console(), Quake()
    rig.deliver(quake.forecast())
    await until(lambda: console.site("toyama").get("last_event"))
    rig.skip(120)
    await until(lambda: not display.latest("alerts"))
    for _ in range(3):
        assert await display.say("shown", **shown(quake, 1)) is None
    assert len(await confirmations(rig, 1)) == 1


@story
async def test_what_the_site_never_had_is_refused_and_an_auditor_confirms_nothing(rig):
    display, auditor, quake = await rig.display(), await rig.display(AUDITOR), Quake()
    elsewhere = await rig.display(code="naha")
    rig.deliver(quake.forecast())
    for wrong in ({"revision": 2}, {"revision": 0}, {"mode": "training"}, {"event_id": "other"}):
        assert "no such revision" in await display.say("shown", **shown(quake, 1) | wrong)
    assert "no such revision" in await elsewhere.say("shown", **shown(quake, 1))
    assert "revision" in await display.say("shown", **shown(quake, "1"))
    assert await auditor.say("shown", **shown(quake, 1)) is None
    await display.say("shown", **shown(quake, 1, sounded=False))
    assert [(row.display, row.sounded) for row in await confirmations(rig, 1)] == [("kiosk:7", False)]


@story
async def test_the_console_counts_a_confirmation_only_until_the_next_action(rig):
    display, console, quake = await rig.display(), await rig.console(), Quake()
    rig.deliver(quake.forecast())
    await display.say("shown", **shown(quake, 1))
    await until(lambda: console.site("toyama").get("alerts"))
    assert console.site("toyama")["alerts"][0]["shown_by"] == ["kiosk:7"]
    rig.deliver(quake.forecast(2, magnitude=7.9))
    await until(lambda: console.site("toyama")["alerts"][0]["shown_by"] == [])
