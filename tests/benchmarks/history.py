"""The history's pages, exports and storage with a year's telegrams, at two sizes of fleet.

    ./run benchmark history
    python -m tests.benchmarks.history --sites 100 1000 --telegrams 1000

Each size gets a database of its own in a temporary folder, which at 10,000 sites needs about 9 GB.
"""

import argparse
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import psutil
from django.utils.timezone import localdate

REPEATS = 9
EXPORTED_ROWS = (40_000, 400_000)
MANAGE = [sys.executable, str(Path(__file__).parents[2] / "manage.py")]


def measure(sites, telegrams):
    """In a process of its own, since Django is set up once."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(EEWFLEET_DATA=folder, DJANGO_SETTINGS_MODULE="tests.support.settings")
        sys.stdout.reconfigure(line_buffering=True)
        import django

        django.setup()
        from django.db import connection

        from alerts.history.comparison import compare_pending
        from eewfleet.services.database import connect_directly, database_running, migrate
        from tests.benchmarks.history_year import Year

        connect_directly()
        with database_running(), connection.cursor() as cursor:
            migrate()
            for setting in ("fsync = off", "full_page_writes = off"):
                cursor.execute(f"ALTER SYSTEM SET {setting}")
            cursor.execute("SELECT pg_reload_conf()")
            print(f"{sites:,} sites, {telegrams:,} telegrams")
            print(f"  filled in {seconds(lambda: Year(sites).fill(telegrams)):.0f} s")
            cursor.execute("ANALYZE")
            print(f"  compared in {seconds(compare_pending):.0f} s")
            print(f"  looked for more in {seconds(compare_pending) * 1000:.0f} ms")
            cursor.execute("ANALYZE")
            show_storage(cursor)
            show_exports(sites, folder)
            return time_pages()


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def show_storage(cursor):
    cursor.execute("SELECT relname, n_live_tup, pg_total_relation_size(relid) FROM pg_stat_user_tables")
    tables = sorted(cursor.fetchall(), key=lambda table: -table[2])
    print(f"  stored: {sum(size for *_, size in tables) / 1e6:,.0f} MB")
    for name, rows, size in tables[:6]:
        print(f"    {name}: about {rows:,} rows, {size / 1e6:,.0f} MB")


def show_exports(sites, folder):
    """The command itself, over a short period and a long one."""
    from alerts.models import Evaluation

    times = list(Evaluation.objects.order_by("decided_at").values_list("decided_at", flat=True))
    for suffix, rows in product(("csv", "xlsx"), EXPORTED_ROWS):
        day = localdate(times[min(rows // sites, len(times)) - 1])
        output = Path(folder, f"export.{suffix}")
        process, peak = psutil.Popen([*MANAGE, "export_history", "--to", str(day), "--output", output]), 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
        assert process.returncode == 0
        exported = sites * sum(localdate(each) <= day for each in times)
        print(f"  {exported:,} decisions as {suffix}: peak memory {peak / 1e6:.0f} MB")


def time_pages():
    """The median milliseconds and the queries of each page, the event being the year's largest."""
    from django.db import connection
    from django.db.models import F
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from alerts.history.links import event_url
    from alerts.models import PastEvent
    from tests.support.people import make_user

    event = PastEvent.objects.order_by(F("source__magnitude").desc(nulls_last=True), "id").first()
    code = event.outcomes.order_by("-severity").first().site.code
    pages = {
        "events": "/history/",
        "events with misses": "/history/?result=miss",
        "events of a site": f"/history/?site={code}",
        "event": event_url("real", event.event_id),
        "site and event": event_url("real", event.event_id, code),
        "replay": event_url("real", event.event_id, page="replay"),
        **{f"accuracy by {by}": f"/history/accuracy/?by={by}" for by in ("month", "group", "site")},
        "corrections": "/history/corrections/",
        "telegrams": "/history/telegrams/",
        "what if": f"/history/sites/{code}/what-if/?min_intensity=4",
        "the map's data (a point per site)": event_url("real", event.event_id, page="map-data"),
        "the replay's data (the same)": event_url("real", event.event_id, page="replay-data"),
    }
    client = Client(headers={"Host": "localhost"})
    client.force_login(make_user("auditor"))
    timed = {}
    for name, address in pages.items():
        with CaptureQueriesContext(connection) as queries:
            assert client.get(address).status_code == 200, address
        count = len(queries)
        repeats = range(1 if name == "what if" else REPEATS)
        timed[name] = 1000 * statistics.median(seconds(partial(client.get, address)) for _ in repeats), count
    return timed


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--sites", type=int, nargs=2, default=(1000, 10_000))
    parser.add_argument("--telegrams", type=int, default=10_000)
    options = parser.parse_args()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = (pool.submit(measure, sites, options.telegrams).result() for sites in options.sites)
    print(f"{'Page':36}{f'{options.sites[0]:,} sites':>24}{f'{options.sites[1]:,} sites':>24}   ratio")
    for name in small:
        cells = "".join(f"{ms:9.0f} ms {queries:3} queries" for ms, queries in (small[name], large[name]))
        print(f"{name:36}{cells}{large[name][0] / small[name][0]:8.1f}")


if __name__ == "__main__":
    main()
