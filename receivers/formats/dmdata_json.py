"""DMDATA.JP's JSON conversion of JMA's XML."""

from typing import Any

from receivers.formats import fields, places
from receivers.formats.assembly import finish_early_warning, finish_observation, has_body, read_heading
from receivers.formats.fields import mapping, mappings
from receivers.reports import Area, Report, Source, Station


def recognises(document: dict[str, Any]) -> bool:
    return "_schema" in document or ("infoType" in document and "reportDateTime" in document)


def read(document: dict[str, Any]) -> Report:
    body = mapping(document, "body")
    report = read_heading(
        "dmdata_json",
        title=document.get("type"),
        status=document.get("status"),
        info_type="取消" if body.get("isCanceled") is True else document.get("infoType"),
        reported=document.get("reportDateTime"),
        sent=document.get("pressDateTime"),
        event_id=document.get("eventId"),
        serial=document.get("serialNo"),
    )
    if not has_body(report):
        return report
    return _early_warning(report, body) if report.is_early_warning else _observation(report, document)


def _early_warning(report: Report, body: dict[str, Any]) -> Report:
    earthquake = mapping(body, "earthquake")
    ranks = mapping(earthquake, "hypocenter", "accuracy")
    rank, rank2, *_ = [*fields.array(ranks.get("epicenters")), None, None]
    source, accuracy = places.grade_source(
        _source(earthquake) if earthquake else None,
        assumed=earthquake.get("condition") == places.ASSUMED_CONDITION,
        rank=rank,
        rank2=rank2,
        method=ranks.get("magnitudeCalculation"),
    )
    intensity = mapping(body, "intensity")
    largest = mapping(intensity, "forecastMaxInt")
    return finish_early_warning(
        report,
        source=source,
        accuracy=accuracy,
        areas=map(_forecast_area, mappings(intensity.get("regions"))),
        warned_areas=[
            places.forecast_area(code=region.get("code"), name=region.get("name"), warning=True)
            for region in mappings(body.get("regions"))
            if fields.code(mapping(region, "kind").get("code")) == places.WARNED_KIND
        ],
        stations=_stations(intensity),
        max_intensity=fields.intensity(largest.get("to")) or fields.intensity(largest.get("from")),
        final=body.get("isLastInfo") is True,
        warning_flag=body.get("isWarning") is True,
    )


def _observation(report: Report, document: dict[str, Any]) -> Report:
    earthquake, intensity = mapping(document, "body", "earthquake"), mapping(document, "body", "intensity")
    comments = map(mapping, mapping(document, "body", "comments").values())
    return finish_observation(
        report,
        source=_source(earthquake) if earthquake else None,
        areas=[
            places.observed_area(
                code=region.get("code"),
                name=region.get("name"),
                intensity=region.get("maxInt"),
                long_period=region.get("maxLgInt"),
            )
            for region in mappings(intensity.get("regions"))
        ],
        stations=_stations(intensity),
        max_intensity=fields.intensity(intensity.get("maxInt")),
        target=document.get("targetDateTime"),
        arrival=earthquake.get("arrivalTime"),
        comments=[code for comment in comments for code in fields.array(comment.get("codes"))],
    )


def _source(earthquake: dict[str, Any]) -> Source:
    hypocentre = mapping(earthquake, "hypocenter")
    return places.read_source(
        origin_time=fields.moment(earthquake.get("originTime")),
        name=fields.text(mapping(hypocentre, "detailed").get("name")) or hypocentre.get("name"),
        latitude=mapping(hypocentre, "coordinate", "latitude").get("value"),
        longitude=mapping(hypocentre, "coordinate", "longitude").get("value"),
        depth_km=mapping(hypocentre, "depth").get("value"),
        magnitude=mapping(earthquake, "magnitude").get("value"),
    )


def _forecast_area(region: dict[str, Any]) -> Area:
    intensity = mapping(region, "forecastMaxInt")
    # The second is the field's earlier name.
    long_period = mapping(region, "forecastMaxLgInt") or mapping(region, "forecastMaxLpgmInt")
    return places.forecast_area(
        code=region.get("code"),
        name=region.get("name"),
        lower=intensity.get("from"),
        upper=intensity.get("to"),
        long_period=(long_period.get("from"), long_period.get("to")),
        kind=mapping(region, "kind").get("code"),
        warning=region.get("isWarning") is True,
        plum=region.get("isPlum") is True,
        arrival=fields.moment(region.get("arrivalTime")),
    )


def _stations(intensity: dict[str, Any]) -> list[Station]:
    return [
        places.station(
            code=station.get("code"),
            name=station.get("name"),
            intensity=station.get("int"),
            value=station.get("k"),
            long_period=station.get("lgInt"),
        )
        for station in mappings(intensity.get("stations"))
    ]
