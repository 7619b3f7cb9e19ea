"""What admins have set up: two sites, their tokens and outputs, the feeds, and perhaps a drill."""

import asyncio
from dataclasses import replace
from datetime import timedelta
from functools import cache

import orjson

from alerts.drills.agenda import Agenda, Cue, Playback
from alerts.models import Drill
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.reports import Dispatch, Mode, Report, ReportType
from receivers.runtime.configuration import Configuration
from receivers.runtime.keyring import digest_of
from receivers.runtime.vault import seal
from tests.simulation.schedule import EPOCH, HOLD_S, PLACES

DRILL_ID = "drill-1"
PULSE_S = 2
#: Each site has these: the name, the kind, the device's address and the rule.
OUTPUTS = [
    ("held", "stand-in relay", "{site}-relay/held", {}),
    ("pulse", "stand-in relay", "{site}-relay/pulse", {"pulse_s": PULSE_S, "once": True}),
    ("message", "stand-in recipient", "{site}-recipient/message", {}),
]

_built = {}


class MadeUpConfiguration(Configuration):
    """Each section's content is what its snapshot would hold. Those that are not made up stay empty."""

    def __init__(self, world, folder):
        super().__init__(folder)
        self.drills_changed = []
        self._schedule = world.schedule
        self._followed = []

    def follow(self, section):
        self._followed.append(section)

    def on_change(self, models, changed):
        if Drill in models:
            self.drills_changed.append(changed)

    async def start(self):
        await asyncio.sleep(0.01)
        replays = any(report.kind == "replay" for report in self._schedule.reports)
        contents = _contents("feed" in self._schedule.sources, replays)
        for section in self._followed:
            if content := contents.get(section.name):
                if (key := (section.name, content)) not in _built:
                    _built[key] = section.build(orjson.loads(content))
                section.apply(_built[key])
            self.loaded.add(section.name)
        self.has_tried = True

    async def catch_up(self, limit_s=0):
        pass


def read_agenda(drill, now):
    """A drill for every site, which the database has started, and perhaps stopped, by this true time."""
    if drill is None or now < drill.at:
        return Agenda({}, None)
    is_stopped = drill.stopped_at is not None and now >= drill.stopped_at
    start = EPOCH + timedelta(seconds=drill.stopped_at if is_stopped else drill.at)
    report = Report(ReportType.FORECAST, Mode.TRAINING, start, native.FORMAT, "drill", DRILL_ID)
    report = replace(report, cancelled=is_stopped, dispatch=Dispatch(intensity="6-"))
    return Agenda({Playback(1, is_stopped): [Cue(start.timestamp(), native.write(report), is_stopped)]}, None)


@cache
def _contents(has_feed, replays):
    opt_ins = {"accept_training": True, "accept_test": True}
    sites = [
        SiteSpec(code, code, *place, area_code="100", arv400=1.5, hold_s=HOLD_S, id=number, **opt_ins)
        for number, (code, place) in enumerate(PLACES.items(), 1)
    ]
    outputs = [
        {
            "id": site.id * 10 + number,
            "site_id": site.id,
            "site_code": site.code,
            "name": name,
            "kind": kind,
            "sealed_url": seal(address.format(site=site.code)),
            "address": name,
            "rule": rule,
        }
        for site in sites
        for number, (name, kind, address, rule) in enumerate(OUTPUTS)
    ]
    live = {"id": 1, "name": "live", "kind": "stand-in", "url": "wss://live.invalid"}
    replay = {"id": 2, "name": "replay", "kind": "stand-in", "url": "wss://replay.invalid", "drill": True}
    contents = {
        "fleet": {"sites": [site.to_json() for site in sites], "reference": {}, "licence": None},
        "display-tokens": {digest_of(site.code): [site.id, site.code, "kiosk"] for site in sites},
        "ingest-tokens": {digest_of("sender"): "sender"},
        "feeds": [live] * has_feed + [replay] * replays,
        "outputs": outputs,
    }
    return {name: orjson.dumps(content) for name, content in contents.items()}
