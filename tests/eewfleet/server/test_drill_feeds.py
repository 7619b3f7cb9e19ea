import asyncio

from alerts.history.storage import FleetEntry
from alerts.models import Decision
from alerts.rules.engine import Engine, Fleet
from eewfleet.server.pipeline import Pipeline
from forecasts.methods.reference import Reference
from receivers.delivery import Arrival
from receivers.journal.archiving import archive_folder
from receivers.journal.writer import Journal
from receivers.reports import Mode
from receivers.runtime.clock import Clock
from tests.support.clients import make_site
from tests.support.telegrams import Quake


def test_a_drill_feeds_copy_takes_the_real_one_from_neither_the_screen_nor_the_history(db, tmp_path):
    sites, telegram = [make_site().spec()], Quake().forecast()
    engine, journal = Engine(Fleet(sites, Reference())), Journal(tmp_path)
    pipeline = Pipeline("test", engine, Clock(), journal, lambda: asyncio.sleep(0))
    pipeline.replace_fleet(engine.fleet, FleetEntry.of(sites))

    async def main():
        writing = asyncio.create_task(journal.run())
        copies = Arrival(telegram, "feed:trial", Mode.TRAINING), Arrival(telegram, "feed:main")
        statuses = [(await pipeline.deliver(arrival)).status for arrival in copies]
        writing.cancel()
        return statuses

    assert asyncio.run(main()) == ["accepted", "accepted"]
    assert [alert.mode for alert in engine.alerts_at(0)] == ["real"]
    archive_folder(tmp_path)
    assert set(Decision.objects.values_list("evaluation__report__mode", "action")) == {
        ("training", 0),
        ("real", 1),
    }
