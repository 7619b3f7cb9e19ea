"""What JMA's fields for a source, a sub-area or a station mean, whichever format carried them."""

from datetime import datetime

from receivers.formats import fields
from receivers.formats.prefectures import prefecture_of
from receivers.reports import Accuracy, Area, Source, Station

ASSUMED_CONDITION = "仮定震源要素"
WARNED_KIND = "31"
ONE_STATION_RANK = 1
#: The magnitude method of a 100-gal report and of an assumed source, neither of which has a magnitude.
PLACEHOLDER_METHOD = 8
_PLACEHOLDER_MAGNITUDE = 1.0
#: "5- or more, not received", as JMA's XML and DMDATA's JSON write it.
NOT_RECEIVED = ("震度５弱以上未入電", "!5-")

Graded = tuple[Source | None, Accuracy | None]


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
    source: Source | None, *, assumed: bool, rank: object = None, rank2: object = None, method: object = None
) -> Graded:
    """An early warning's source without its placeholder values, and how far it can be trusted.

    Accuracy that is not stated counts as good: doubt must not silence an alert.
    """
    if source is None:
        return None, None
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


def forecast_area(
    *,
    code: object = None,
    name: object = None,
    lower: object = None,
    upper: object = None,
    long_period: tuple[object, object] = (None, None),
    kind: object = None,
    warning: bool = False,
    plum: bool = False,
    arrival: datetime | None = None,
    prefecture: object = None,
) -> Area:
    """`kind` is JMA's two digits: 1 if warned, then 1 if the shaking has arrived or 9 for PLUM.

    `warning` and `plum` are what the telegram says besides, so an unknown kind loses neither.
    """
    area_code = fields.code(code) or ""
    digits = (fields.code(kind) or "").zfill(2)
    lowest_class, highest_class = map(fields.long_period_class, long_period)
    return Area(
        area_code,
        fields.text(name),
        fields.intensity(lower),
        fields.intensity(upper),
        lowest_class if highest_class is None else highest_class,
        warning or digits[0] == "1",
        plum or digits[1] == "9",
        None if digits[1] == "1" else arrival,
        fields.text(prefecture) or prefecture_of(area_code),
        long_period_or_more=lowest_class is not None and highest_class is None,
    )


def observed_area(
    *,
    code: object = None,
    name: object,
    intensity: object,
    long_period: object = None,
    prefecture: object = None,
) -> Area:
    or_more = intensity in NOT_RECEIVED
    largest = fields.intensity(intensity)
    return Area(
        fields.code(code) or "",
        fields.text(name),
        "5-" if or_more else largest,
        largest,
        fields.long_period_class(long_period),
        prefecture=fields.text(prefecture),
    )


def station(
    *,
    code: object = None,
    name: object = None,
    intensity: object,
    value: object = None,
    long_period: object = None,
    area_code: str | None = None,
) -> Station:
    or_more = intensity in NOT_RECEIVED
    return Station(
        fields.code(code),
        # The star marks a station that is not JMA's own. JMA's list of stations leaves it out.
        (fields.text(name) or "").rstrip("＊*") or None,
        "5-" if or_more else fields.intensity(intensity),
        fields.number(value, -10, 10),
        or_more,
        fields.long_period_class(long_period),
        area_code,
    )
