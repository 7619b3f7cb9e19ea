"""What DMDATA.JP's socket does not bring: the observed reports of a gap, and the lists of stations."""

import asyncio
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import msgspec

from receivers.feeds import web
from receivers.feeds.line import EXTRAS, Line, StationRow
from receivers.feeds.providers.dmdata_api import DOMAIN, OBSERVED, REALTIME, Api
from receivers.feeds.status import FeedError
from receivers.formats import fields
from receivers.runtime.background import run_together, wait_until_set
from receivers.runtime.language import Text
from receivers.runtime.rate import RateLimit
from receivers.runtime.state_file import StateFile

OBSERVED_TYPES = ("VXSE51", "VXSE52", "VXSE53", "VXSE61", "VXSE62")
LOOK_EVERY_S, LEAST_PAUSE_S = 300, 5
STATIONS_EVERY_S, STATIONS_RETRY_S = 3 * 86400, 3600
# DMDATA allows 50 bodies in 5 minutes.
BODIES_PER_SECOND, BODY_BURST = 0.1, 15
_REMEMBERED_IDS = 500
_STATION_LISTS = {OBSERVED: "earthquake", REALTIME: "realtime"}
_NO_STATIONS = Text("観測点の一覧を取得できません", "the list of stations cannot be had")
_NO_TELEGRAMS = Text("過去の電文を取得できません", "past telegrams cannot be had")


class _Memory(msgspec.Struct):
    """Kept on disk, since DMDATA refuses a client that asks for the same thing again and again."""

    ids: list[str] = []
    stations_due_at: dict[str, float] = {}


class Backfill:
    def __init__(self, line: Line, api: Api) -> None:
        self._line = line
        self._api = api
        self._memory = _Memory()
        self._file = line.file = StateFile(
            line.manager.folder / f"dmdata-{line.feed.id}.json",
            line.clock,
            lambda: msgspec.json.encode(self._memory),
            msgspec.json.Decoder(_Memory).decode,
        )
        self._bodies = RateLimit(BODIES_PER_SECOND, BODY_BURST)
        self._retry_at: dict[str, float] = {}
        self._connected = asyncio.Event()

    def note_connection(self) -> None:
        self._connected.set()

    def note_telegram(self, telegram_id: object) -> None:
        if known := fields.text(telegram_id, 128):
            self._memory.ids = [*self._memory.ids[-_REMEMBERED_IDS:], known]
            self._file.changed()

    async def run(self) -> None:
        self._memory = next(iter(await self._file.load()), self._memory)
        await run_together(self._file.keep_saved(), self._keep_fetching())

    async def _keep_fetching(self) -> None:
        await self._connected.wait()
        while True:
            self._connected.clear()
            for fetch, fault in ((self._fetch_stations, _NO_STATIONS), (self._fetch_observed, _NO_TELEGRAMS)):
                try:
                    await fetch()
                except Exception as failure:
                    self._line.note_failure(fault, failure)
            await asyncio.sleep(LEAST_PAUSE_S)
            await wait_until_set(self._connected, LOOK_EVERY_S)

    async def _wait_for_turn(self) -> None:
        await asyncio.sleep(self._line.rest_s(EXTRAS))
        # Half of the burst is left for reconnecting.
        await self._line.wait_for_turn(0.5)

    async def _fetch_observed(self) -> None:
        await self._wait_for_turn()
        if OBSERVED not in self._api.classifications:
            # For the time that comes with the answer.
            await self._api.call("/socket", params={"limit": 1})
            return
        listed = await self._api.call("/telegram", params={"type": ",".join(OBSERVED_TYPES), "limit": 100})
        for item in fields.mappings(listed.get("items")):
            telegram_id, url = fields.text(item.get("id"), 128), fields.text(item.get("url"), 500)
            if not telegram_id or not url or telegram_id in self._memory.ids or not self._may_have_key(url):
                continue
            while not self._bodies.allows(min(self._line.budget.sharers, BODY_BURST)):
                await asyncio.sleep(1)
            await self._wait_for_turn()
            with suppress(web.TooLarge):
                answer = await web.fetch(self._api.client, url)
                if answer.status == 200:
                    await asyncio.shield(self._line.deliver(answer.content, keep_only=True))
                elif answer.status != 404:
                    raise answer.refusal(self._line.clock.now())
            self.note_telegram(telegram_id)

    def _may_have_key(self, url: str) -> bool:
        ours, theirs = urlsplit(self._api.url), urlsplit(url)
        both_dmdata = all((each.hostname or "").endswith(DOMAIN) for each in (ours, theirs))
        return ours.scheme == theirs.scheme and (ours.hostname == theirs.hostname or both_dmdata)

    async def _fetch_stations(self) -> None:
        for classification, name in _STATION_LISTS.items():
            now = self._line.clock.machine()
            due_at = max(self._memory.stations_due_at.get(name, 0), self._retry_at.get(name, 0))
            if classification in self._api.classifications and now >= due_at:
                self._retry_at[name] = now + STATIONS_RETRY_S
                await self._wait_for_turn()
                document = await self._api.call(f"/parameter/{name}/station")
                await asyncio.to_thread(self._store_stations, classification == REALTIME, document)
                changes_at = _changes_at(document)
                due_at = now + STATIONS_EVERY_S
                self._memory.stations_due_at[name] = changes_at if now < changes_at < due_at else due_at
                self._file.changed()

    def _store_stations(self, realtime: bool, document: dict[str, Any]) -> None:
        if not (stations := _stations_in_use(document, self._line.clock.machine())):
            raise FeedError(Text("観測点がありません", "it lists no station"))
        self._line.manager.store_stations(realtime, stations, "DMDATA.JP")


def _changes_at(document: dict[str, Any]) -> float:
    moment = fields.moment(document.get("changeTime"))
    return moment.timestamp() if moment else 0


def _stations_in_use(document: dict[str, Any], now: float) -> list[StationRow]:
    """A list mixes the stations of before and after its change time."""
    not_in_use = "廃止" if _changes_at(document) <= now else "新規"
    stations = {}
    for item in fields.mappings(document.get("items")):
        code, name = fields.code(item.get("code")), fields.text(item.get("name"))
        north = fields.number(item.get("latitude"), 18, 48)
        east = fields.number(item.get("longitude"), 120, 156)
        if code and north and east and item.get("status") != not_in_use:
            area_code = fields.code(fields.mapping(item, "region").get("code"))
            stations[code] = (code, name or "", north, east, area_code or "")
    return list(stations.values())
