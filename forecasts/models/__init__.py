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
from forecasts.models.sites import Site

__all__ = [
    "AmplificationTile",
    "AreaName",
    "AreaOutline",
    "ListedStation",
    "ReferenceLoad",
    "ReferenceSet",
    "Site",
    "SiteGrant",
    "TravelTimeTable",
    "UploadPiece",
]
