"""JMA's XML (気象庁防災情報XML). Real telegrams fail JMA's schema, so order and namespaces are ignored."""

import re
from collections.abc import Iterable, Iterator

from lxml import etree

from receivers.formats import fields, places
from receivers.formats.assembly import finish_early_warning, finish_observation, has_body, read_heading
from receivers.reports import Area, InvalidTelegram, Report, Source, Station

Element = etree._Element

#: Twice what a report from every station needs. Size alone would allow seconds' worth of empty elements.
MAX_TAGS = 100_000

_PARSER = etree.XMLParser(
    encoding="utf-8",
    resolve_entities=False,
    no_network=True,
    remove_blank_text=True,
    remove_comments=True,
    remove_pis=True,
    collect_ids=False,
)
# ISO 6709: latitude, longitude and, if known, height in metres.
_COORDINATE = re.compile(r"([+-][0-9.]+)([+-][0-9.]+)([+-][0-9.]+)?/?")
# lxml copies the namespace into the name of every element that is looked at.
_LONG_NAMESPACE = re.compile(rb"""xmlns(?<=\sxmlns)[^\s=]*\s*=\s*("[^"]{256}|'[^']{256})""")
_WARNING_COMMENT = "0201"


class _Children(dict[str, Element]):
    """An element's children by name. One pass over them is several times faster than a search per field."""

    __slots__ = ()

    def text(self, name: str) -> str | None:
        child = self.get(name)
        content = None if child is None else child.text
        return content and content.strip()

    def attribute(self, name: str, attribute: str) -> str | None:
        return self[name].get(attribute) if name in self else None

    def under(self, *path: str) -> "_Children":
        children = self
        for name in path:
            children = _children(children.get(name))
        return children


def read(telegram: bytes) -> Report:
    """`telegram` is UTF-8, whatever its declaration says."""
    root = _children(_parse(telegram))
    control, head, body = root.under("Control"), root.under("Head"), root.under("Body")
    if not control:
        raise InvalidTelegram("the XML is not a JMA telegram: it has no Control element")
    report = read_heading(
        "jma_xml",
        title=control.text("Title"),
        status=control.text("Status"),
        info_type=head.text("InfoType"),
        reported=head.text("ReportDateTime"),
        sent=control.text("DateTime"),
        event_id=head.text("EventID"),
        serial=head.text("Serial"),
    )
    if not has_body(report):
        return report
    return _early_warning(report, head, body) if report.is_early_warning else _observation(report, head, body)


def _parse(telegram: bytes) -> Element:
    # Entities can be declared only there.
    if b"<!DOCTYPE" in telegram:
        raise InvalidTelegram("XML with a DOCTYPE is refused: it could expand entities")
    if telegram.count(b"<") > MAX_TAGS:
        raise InvalidTelegram(f"the XML has more than {MAX_TAGS} tags")
    if _LONG_NAMESPACE.search(telegram):
        raise InvalidTelegram("the XML has a namespace of more than 255 characters")
    try:
        return etree.fromstring(telegram, _PARSER)
    except etree.XMLSyntaxError as error:
        line, column = error.position
        cause = fields.text(re.split(", (line |use XML_)", error.msg)[0], 120)
        raise InvalidTelegram(f"malformed XML at line {line}, column {column}: {cause}") from None


def _children(parent: Element | None) -> _Children:
    children = _Children()
    if parent is not None:
        for child in parent:
            children[child.tag.rpartition("}")[2]] = child
    return children


def _each(parent: Element | None, name: str) -> Iterable[Element]:
    return () if parent is None else parent.iter("{*}" + name)


def _early_warning(report: Report, head: _Children, body: _Children) -> Report:
    earthquake = body.under("Earthquake")
    ranks = earthquake.under("Hypocenter", "Accuracy")
    source, accuracy = places.grade_source(
        _source(earthquake) if earthquake else None,
        assumed=earthquake.text("Condition") == places.ASSUMED_CONDITION,
        rank=ranks.attribute("Epicenter", "rank"),
        rank2=ranks.attribute("Epicenter", "rank2"),
        method=ranks.attribute("MagnitudeCalculation", "rank"),
    )
    intensity = body.under("Intensity")
    largest = intensity.under("Forecast", "ForecastInt")
    return finish_early_warning(
        report,
        source=source,
        accuracy=accuracy,
        areas=_forecast_areas(intensity.get("Forecast")),
        warned_areas=_warned_areas(head.get("Headline")),
        stations=_observed_places(intensity.get("Observation"))[1],
        max_intensity=fields.intensity(largest.text("To")) or fields.intensity(largest.text("From")),
        final="NextAdvisory" in body,
        warning_flag=_WARNING_COMMENT in (body.under("Comments", "WarningComment").text("Code") or ""),
    )


def _observation(report: Report, head: _Children, body: _Children) -> Report:
    intensity = body.under("Intensity")
    areas, stations = _observed_places(intensity.get("Observation"))
    return finish_observation(
        report,
        source=_source(body.under("Earthquake")) if "Earthquake" in body else None,
        areas=areas,
        stations=stations,
        max_intensity=fields.intensity(intensity.under("Observation").text("MaxInt")),
        target=head.text("TargetDateTime"),
        arrival=body.under("Earthquake").text("ArrivalTime"),
        comments=[code for each in _each(body.get("Comments"), "Code") for code in (each.text or "").split()],
    )


def _source(earthquake: _Children) -> Source:
    # VXSE61 gives a rounded position and then a finer one. The last child of a name is the one kept.
    area = earthquake.under("Hypocenter", "Area")
    match = _COORDINATE.fullmatch(area.text("Coordinate") or "")
    latitude, longitude, height = match.groups() if match else (None, None, None)
    metres = fields.number(height, -1e6, 1e4)
    in_minutes = "度分" in (area.attribute("Coordinate", "type") or "")
    return places.read_source(
        origin_time=fields.moment(earthquake.text("OriginTime")),
        name=area.text("DetailedName") or area.text("Name"),
        latitude=_from_minutes(latitude) if in_minutes else latitude,
        longitude=_from_minutes(longitude) if in_minutes else longitude,
        depth_km=None if metres is None else max(-metres / 1000, 0),
        magnitude=earthquake.text("Magnitude"),
    )


def _from_minutes(angle: str | None) -> float | None:
    """+3901.7 is 39° 1.7′."""
    packed = fields.number(angle, -18000, 18000)
    if packed is None:
        return None
    degrees, minutes = divmod(abs(packed), 100)
    return round(degrees + minutes / 60, 4) * (-1 if packed < 0 else 1)


def _areas_with_prefecture(parent: Element | None) -> Iterator[tuple[Element, str | None]]:
    # Direct children only: nested namesakes would be visited once for each ancestor.
    for prefecture in () if parent is None else parent.iterchildren("{*}Pref"):
        name = _children(prefecture).text("Name")
        for area in prefecture.iterchildren("{*}Area"):
            yield area, name


def _forecast_areas(forecast: Element | None) -> Iterator[Area]:
    for element, prefecture in _areas_with_prefecture(forecast):
        area = _children(element)
        kind = area.under("Category", "Kind")
        intensity, long_period = area.under("ForecastInt"), area.under("ForecastLgInt")
        yield places.forecast_area(
            code=area.text("Code"),
            name=area.text("Name"),
            lower=intensity.text("From"),
            upper=intensity.text("To"),
            long_period=(long_period.text("From"), long_period.text("To")),
            kind=kind.text("Code"),
            # The name decides only where the code does not.
            warning=(kind.text("Code") or "")[:1] != "0" and "警報" in (kind.text("Name") or ""),
            arrival=fields.moment(area.text("ArrivalTime")),
            prefecture=prefecture,
        )


def _warned_areas(headline: Element | None) -> Iterator[Area]:
    for information in () if headline is None else headline:
        if "細分区域" not in information.get("type", ""):
            continue
        for item in map(_children, information):
            if item.under("Kind").text("Code") == places.WARNED_KIND:
                for area in map(_children, _each(item.get("Areas"), "Area")):
                    yield places.forecast_area(code=area.text("Code"), name=area.text("Name"), warning=True)


def _observed_places(observation: Element | None) -> tuple[list[Area], list[Station]]:
    areas, stations = [], []
    for element, prefecture in _areas_with_prefecture(observation):
        children = _children(element)
        area = places.observed_area(
            code=children.text("Code"),
            name=children.text("Name"),
            intensity=children.text("MaxInt"),
            long_period=children.text("MaxLgInt"),
            prefecture=prefecture,
        )
        areas.append(area)
        stations += [
            places.station(
                code=station.text("Code"),
                name=station.text("Name"),
                intensity=station.text("Int"),
                value=station.text("K"),
                long_period=station.text("LgInt"),
                area_code=area.code or None,
            )
            for station in map(_children, _each(element, "IntensityStation"))
        ]
    return areas, stations
