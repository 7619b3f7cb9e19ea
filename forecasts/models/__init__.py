from forecasts.models.observations import Sensor, SensorPeak, StaffObservation
from forecasts.models.reference import (
    AmplificationTile,
    AreaName,
    AreaOutline,
    ListedStation,
    ReferenceLoad,
    ReferenceSet,
    TravelTimeTable,
    UploadPiece,
)
from forecasts.models.sites import Site, SiteGrant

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
