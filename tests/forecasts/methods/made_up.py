"""Sites due north of a made-up earthquake, and reports about it."""

from datetime import datetime, timedelta

from forecasts.methods.forecaster import Forecaster
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.intensity import intensity_at
from receivers.reports import JST, Mode, Report, ReportType, Source

ORIGIN = datetime(2026, 3, 1, 23, 59, 50, tzinfo=JST)
ISSUED_S = 5


def at(seconds):
    return ORIGIN + timedelta(seconds=seconds)


def site(km=100, **fields):
    return SiteSpec(
        **{"code": f"{km}km", "name": "", "latitude": 35 + km / 110.95, "longitude": 139.0}
        | {"area_code": "332", "arv400": 1.0}
        | fields
    )


def source(**fields):
    return Source(
        **{"origin_time": ORIGIN, "latitude": 35.0, "longitude": 139.0, "depth_km": 10, "magnitude": 6.5}
        | fields
    )


ASSUMED = source(assumed=True, depth_km=None, magnitude=None)


def report(**fields):
    return Report(
        **{"type": ReportType.FORECAST, "mode": Mode.REAL, "issued_at": at(ISSUED_S), "source": source()}
        | {"format": "jma_xml", "product": "VXSE45", "event_id": "1", "serial": 1}
        | fields
    )


def forecast(*sites, reference=None, **fields):
    return Forecaster(sites or [site()], reference or Reference()).forecast(report(**fields))


def classes(result):
    return [intensity_at(rank) for rank in result.intensity]


def after_origin(times):
    return [None if time != time else round(time - ORIGIN.timestamp(), 1) for time in times.tolist()]
