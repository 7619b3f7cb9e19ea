"""A small made-up history, and ways to look at it and to tamper with it."""

from datetime import datetime

from django.db import connection, transaction
from django.utils import timezone

from alerts.models import Answer
from eewfleet.archive.tables import HISTORY
from eewfleet.archive.verification import Verification
from receivers.reports import JST
from tests.support.telegrams import Quake, observed_area


def quake_of(year):
    return Quake(origin=datetime(year, 3, 1, 12, tzinfo=JST), event_id=f"{year}0301120002")


def story(year):
    """Two forecasts and what was observed: a hit at the site "toyama"."""
    quake = quake_of(year)
    return [quake.forecast(1), quake.forecast(2, after=8), quake.observed(areas=[observed_area("380", "4")])]


def answer(site, note=""):
    values = {"mode": "real", "event_id": "1", "status": "safe", "author": "kiosk:1"}
    return Answer.objects.create(site=site, note=note, answered_at=timezone.now(), **values)


def problems(*heads):
    return list(Verification(heads).problems())


def tamper(statement):
    """As somebody with full access to the database would, leaving the guards as they were."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(f"SET LOCAL session_replication_role = replica; {statement}")
        cursor.execute("SET LOCAL session_replication_role = origin")


def every_row(cursor=None):
    cursor = cursor or connection.cursor()
    cursor.execute("SET TIME ZONE 'UTC'")
    return {t.name: cursor.execute(f"SELECT t::text FROM {t.name} t ORDER BY 1").fetchall() for t in HISTORY}
