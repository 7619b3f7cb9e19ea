"""What JMA's source fields mean, whichever format carried them."""

from datetime import datetime

from receivers.formats import fields
from receivers.reports import Accuracy, Source

ASSUMED_CONDITION = "仮定震源要素"
ONE_STATION_RANK = 1
#: The magnitude method of a 100-gal report and of an assumed source, neither of which has a magnitude.
PLACEHOLDER_METHOD = 8
_PLACEHOLDER_MAGNITUDE = 1.0


def read_source(
    *,
    origin_time: datetime | None,
    name: object = None,
    latitude: object,
    longitude: object,
    depth_km: object,
    magnitude: object,
) -> Source:
    north, east = fields.number(latitude, -90, 90), fields.number(longitude, -180, 180)
    if north is None or east is None:
        north = east = None
    return Source(
        origin_time,
        fields.text(name),
        north,
        east,
        fields.number(depth_km, 0, 1000),
        fields.number(magnitude, -3, 10),
    )


def grade_source(
    source: Source, *, assumed: bool, rank: object = None, rank2: object = None, method: object = None
) -> tuple[Source, Accuracy]:
    """An early warning's source without its placeholder values, and how far it can be trusted.

    Accuracy that is not stated counts as good: doubt must not silence an alert.
    """
    placeholder = fields.whole_number(method, 0, 9) == PLACEHOLDER_METHOD
    place = source.name, source.latitude, source.longitude
    if assumed or (placeholder and source.magnitude == _PLACEHOLDER_MAGNITUDE):
        source = Source(source.origin_time, *place, assumed=True)
    elif source.magnitude is None and (placeholder or source.origin_time is None):
        # Where a format gives such a report an origin time, it is only the time of detection.
        return Source(None, *place, source.depth_km), Accuracy.LEVEL
    known_rank = fields.whole_number(rank, 1, 9) or fields.whole_number(rank2, 1, 9)
    one_station = known_rank == ONE_STATION_RANK if known_rank else source.assumed
    return source, Accuracy.SINGLE_STATION if one_station else Accuracy.MULTI_STATION
