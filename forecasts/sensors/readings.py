"""What a server process does with a reading from one of the company's seismometers."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from math import inf
from typing import Any, ClassVar, NamedTuple

from forecasts.methods.sensor_bounds import EARLY_S
from forecasts.methods.sensor_network import SILENT_AFTER_S, SensorNetwork, reading_report
from forecasts.models import Sensor, SensorPeak, Site
from forecasts.sites.spec import SiteSpec
from receivers.delivery import Arrival, Deliver, Receipt, Status
from receivers.formats import native
from receivers.intensity import CLASS_STARTS
from receivers.journal.entries import Entry
from receivers.journal.writer import Journal
from receivers.reports import Report
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import TOLERANCE_S
from receivers.runtime.configuration import Section
from receivers.runtime.keyring import Keyring
from receivers.runtime.language import Text
from receivers.runtime.peers import Origin, Peers
from receivers.runtime.rate import RateLimit
from receivers.runtime.replicas import Replica

READINGS_PER_SECOND, READING_BURST = 10, 30
_TELL_PEERS_EVERY_S = 60
#: Readings that have all come late for this long are not a sensor catching up: its clock is behind.
_LATE_FOR_S = 120

TOO_FREQUENT = Receipt(Status.REJECTED, f"more than {READINGS_PER_SECOND} readings a second")
_QUIET = Receipt(Status.ACCEPTED, "under intensity 1; noted as a sign of life")


class KnownSensor(NamedTuple):
    id: int
    site_code: str
    name: str


class PeakEntry(Entry):
    kind: ClassVar[str] = "sensor peak"

    sensor_id: int
    site_id: int
    event_id: str
    value: float
    measured_at: datetime

    def archive(self) -> None:
        event = {"sensor_id": self.sensor_id, "site_id": self.site_id, "event_id": self.event_id}
        if not SensorPeak.objects.filter(**event, value__gte=self.value).exists():
            SensorPeak.objects.create(**event, value=self.value, measured_at=self.measured_at)


class Sensors:
    def __init__(
        self,
        tokens: Keyring[KnownSensor],
        site_of: Callable[[str], SiteSpec | None],
        deliver: Deliver,
        journal: Journal,
        peers: Peers,
    ) -> None:
        self.tokens = tokens
        self.network = SensorNetwork()
        self.clock = peers.clock
        self._recovered = False
        self._site_of = site_of
        self._deliver = deliver
        self._journal = journal
        self._limits: defaultdict[int, RateLimit] = defaultdict(
            lambda: RateLimit(READINGS_PER_SECOND, READING_BURST)
        )
        #: With when this process first knew of each.
        self._known: dict[KnownSensor, float] = {}
        self._heard_at: dict[int, float] = {}
        self._told_peers_at: dict[int, float] = {}
        #: The first and the last of an unbroken run of late readings.
        self._late: dict[int, tuple[float, float]] = {}
        self._signs_of_life = Replica(peers, "sensors", dict[int, float], self._merge, self._ages)

    def section(self) -> Section[dict[str, KnownSensor]]:
        def load() -> dict[str, Any]:
            sensors = Sensor.objects.filter(revoked_at=None, site__retired_at=None).order_by("id")
            return {digest: row for digest, *row in sensors.values_list("digest", "id", "site__code", "name")}

        def build(rows: dict[str, Any]) -> dict[str, KnownSensor]:
            return {digest: KnownSensor(*row) for digest, row in rows.items()}

        return Section("sensors", [Sensor, Site], load, build, self.replace)

    def replace(self, sensors: dict[str, KnownSensor]) -> None:
        self.tokens.replace(sensors)
        since = {sensor.id: at for sensor, at in self._known.items()}
        self._known = {sensor: since.get(sensor.id, self.clock.monotonic()) for sensor in sensors.values()}

    async def run(self) -> None:
        """Starts once the journal has been read back."""
        self._recovered = True
        await asyncio.Event().wait()

    def adapt(self, report: Report, judged_at: float) -> Report:
        """A live report may be judged by another clock than ours, and onsets must be compared on one."""
        shift_s = self.clock.now() - judged_at
        if self._recovered and abs(shift_s) > TOLERANCE_S:
            return self.network.adapt(report, judged_at + shift_s, shift_s)
        return self.network.adapt(report, judged_at)

    async def take(self, sensor: KnownSensor, intensity: float, measured_at: float) -> Receipt:
        if not self._limits[sensor.id].allows():
            return TOO_FREQUENT
        self._note_alive(sensor.id)
        site = self._site_of(sensor.site_code)
        if site is None or site.id is None:
            return Receipt(Status.REJECTED, f"the site {sensor.site_code} is not active")
        self._note_lateness(sensor.id, measured_at)
        quiet = intensity < CLASS_STARTS[0]
        # The first quiet reading tells every process, and the journal, that the shaking has ended.
        if quiet and not self.network.was_shaking(sensor.id, measured_at):
            return _QUIET
        moment = datetime.fromtimestamp(measured_at, UTC)
        telegram = native.write(reading_report(sensor.id, site, max(intensity, 0), moment))
        receipt = await self._deliver(Arrival(telegram, f"sensor:{sensor.id}"))
        if quiet:
            return _QUIET
        for report in receipt.reports:
            # A stuck sensor's report is addressed to no site.
            if report.dispatch is None:
                await self._journal.append(
                    PeakEntry(sensor.id, site.id, report.event_id or "", intensity, moment)
                )
        return receipt

    def checks(self) -> Iterator[Check]:
        for sensor, known_since in self._known.items():
            name = f"{sensor.site_code} {sensor.name or sensor.id}"
            fault = self._fault(sensor.id, name, known_since)
            text = fault or Text(f"地震計 {name} に異常はありません。", f"Sensor {name} shows no fault.")
            yield Check("sensor", name, Level.DEGRADED if fault else Level.OK, text, sensor.site_code)

    def _fault(self, sensor_id: int, name: str, known_since: float) -> Text | None:
        if self.clock.monotonic() - max(self._heard_at.get(sensor_id, -inf), known_since) > SILENT_AFTER_S:
            return Text(
                f"地震計 {name} から5分以上応答がありません。",
                f"Sensor {name} has been silent for 5 minutes.",
            )
        if self.network.is_stuck(sensor_id, now := self.clock.now()):
            return Text(
                f"地震計 {name} の値が下がらないため、使っていません。本体と設置場所を点検してください。",
                f"Sensor {name} is stuck, so its readings do not count. Check it and where it is mounted.",
            )
        first, last = self._late.get(sensor_id, (now, now))
        if last - first >= _LATE_FOR_S and now - last <= SILENT_AFTER_S:
            return Text(
                f"地震計 {name} の時刻が遅れていて、値が使われないことがあります。"
                "時計を合わせるか、measured_at を省いてください。",
                f"Sensor {name} dates its readings in the past, so they may not count. "
                "Set its clock, or leave out measured_at.",
            )
        return None

    def _note_lateness(self, sensor_id: int, measured_at: float) -> None:
        now = self.clock.now()
        first, last = self._late.pop(sensor_id, (now, now))
        if now - measured_at > EARLY_S:
            self._late[sensor_id] = first if now - last <= SILENT_AFTER_S else now, now

    def _note_alive(self, sensor_id: int) -> None:
        now = self._heard_at[sensor_id] = self.clock.monotonic()
        if now - self._told_peers_at.get(sensor_id, -inf) > _TELL_PEERS_EVERY_S:
            self._told_peers_at[sensor_id] = now
            self._signs_of_life.publish({sensor_id: 0.0})

    def _ages(self) -> dict[int, float]:
        """How long ago each sensor was heard."""
        return {sensor_id: self.clock.monotonic() - at for sensor_id, at in self._heard_at.items()}

    def _merge(self, ages: dict[int, float], origin: Origin) -> None:
        for sensor_id, age_s in ages.items():
            at = self.clock.monotonic() - age_s - origin.waited_s
            self._heard_at[sensor_id] = max(at, self._heard_at.get(sensor_id, at))
