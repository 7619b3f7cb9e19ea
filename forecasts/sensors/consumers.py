from datetime import datetime
from typing import Annotated

import msgspec

from forecasts.sensors.readings import TOO_FREQUENT, Sensors
from receivers.delivery import Receipt, Status
from receivers.ingest.gate import answer, http_status
from receivers.runtime.endpoints import AlertPathEndpoint
from receivers.runtime.keyring import bearer_token

MAX_READING_BYTES = 1024
#: A sensor may catch up after a cut, but a date further back is a clock that was never set.
MAX_AGE_S = 7 * 86400


class Reading(msgspec.Struct):
    #: Instrumental, at the surface. The strongest ever recorded is under 7.5.
    intensity: Annotated[float, msgspec.Meta(ge=-10, le=8)]
    measured_at: Annotated[datetime, msgspec.Meta(tz=True)] | None = None


class ReadingEndpoint(AlertPathEndpoint):
    methods = ("POST",)

    def __init__(self, sensors: Sensors) -> None:
        super().__init__()
        self._sensors = sensors

    async def handle(self, body: bytes) -> None:
        sensor = await self._sensors.tokens.holder_of(bearer_token(self.scope))
        if sensor is None:
            await self.refuse_token("sensor")
            return
        try:
            intensity, measured_at = self._read(body)
        except (ValueError, RecursionError) as error:
            receipt = Receipt(Status.REJECTED, str(error))
        else:
            receipt = await self._sensors.take(sensor, intensity, measured_at)
        await self.send_json(http_status(receipt, 429 if receipt is TOO_FREQUENT else 400), answer(receipt))

    def _read(self, body: bytes) -> tuple[float, float]:
        if len(body) > MAX_READING_BYTES:
            raise ValueError(f"a reading has at most {MAX_READING_BYTES} bytes")
        reading, now = msgspec.json.decode(body, type=Reading), self._sensors.clock.now()
        measured_at = min(reading.measured_at.timestamp(), now) if reading.measured_at else now
        if now - measured_at > MAX_AGE_S:
            raise ValueError("measured_at is more than a week ago; leave it out if the sensor has no clock")
        return reading.intensity, measured_at
