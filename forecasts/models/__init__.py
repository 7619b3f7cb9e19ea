# ruff: noqa: F401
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
