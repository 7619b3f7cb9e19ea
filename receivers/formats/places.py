"""What JMA's fields for a sub-area or a station mean, whichever format carried them."""

from datetime import datetime

from receivers.formats import fields
from receivers.formats.prefectures import prefecture_of
from receivers.reports import Area, Station

#: "5- or more, not received", as JMA's XML and DMDATA's JSON write it.
NOT_RECEIVED = ("震度５弱以上未入電", "!5-")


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
