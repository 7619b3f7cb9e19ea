from forecasts.models.grants import SiteGrant
from forecasts.models.reference import (
    AmplificationTile,
    AreaName,
    AreaOutline,
    ListedStation,
    ReferenceSet,
    TravelTimeTable,
)
from forecasts.models.reference_loads import ReferenceLoad, UploadPiece
from forecasts.models.sensors import Sensor, SensorPeak
from forecasts.models.sites import Site
from forecasts.models.staff_observations import StaffObservation

__all__ = [
    "AmplificationTile",
    "AreaName",
    "AreaOutline",
    "ListedStation",
    "ReferenceLoad",
    "ReferenceSet",
    "Sensor",
    "SensorPeak",
    "Site",
    "SiteGrant",
    "StaffObservation",
    "TravelTimeTable",
    "UploadPiece",
]
