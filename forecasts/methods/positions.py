"""Distances on the GRS80 ellipsoid from one place to many."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from receivers.reports import Source, Station

EARTH_RADIUS_KM = 6371.0
_EQUATORIAL_RADIUS_KM = 6378.137
_ECCENTRICITY_SQUARED = 0.00669438
#: A degree of latitude is nowhere shorter.
_KM_PER_DEGREE = 110.5


class Positions:
    def __init__(self, latitudes: Sequence[float], longitudes: Sequence[float]) -> None:
        self._points = _cartesian(latitudes, longitudes)
        self._south_to_north = np.argsort(latitudes)
        self._sorted_latitudes = np.asarray(latitudes, float)[self._south_to_north]
        self._sorted_points = np.ascontiguousarray(self._points[:, self._south_to_north])

    def distances_km(self, latitude: float, longitude: float) -> NDArray[np.float64]:
        return _arcs_km(self._points, _cartesian(latitude, longitude))

    def within(self, latitude: float, longitude: float, radius_km: float) -> NDArray[np.intp]:
        """The indices of the positions this near. Only one band of latitude is searched."""
        reach = radius_km / _KM_PER_DEGREE
        band = slice(*np.searchsorted(self._sorted_latitudes, (latitude - reach, latitude + reach)))
        arcs = _arcs_km(self._sorted_points[:, band], _cartesian(latitude, longitude))
        return self._south_to_north[band][arcs <= radius_km]

    def nearest(self, latitude: float, longitude: float) -> tuple[int, float]:
        """The index of the nearest position, and its distance in km."""
        distances = self.distances_km(latitude, longitude)
        index = int(distances.argmin())
        return index, float(distances[index])


def position_of(place: Source | Station | None) -> tuple[float, float] | None:
    """Latitude and longitude, if both are known and on the earth."""
    if place is None or place.latitude is None or place.longitude is None:
        return None
    on_earth = abs(place.latitude) <= 90 and abs(place.longitude) <= 360
    return (place.latitude, place.longitude) if on_earth else None


def _cartesian(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    north, east = np.radians(latitude), np.radians(longitude)
    normal = _EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    from_axis = normal * np.cos(north)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.array([from_axis * np.cos(east), from_axis * np.sin(east), height])


def _arcs_km(points: NDArray[np.float64], origin: NDArray[np.float64]) -> NDArray[np.float64]:
    """The exact chord, bent over the mean sphere: within 0.1 km of the geodesic at 2,000 km."""
    chords = np.sqrt(sum((axis - start) ** 2 for axis, start in zip(points, origin, strict=True)))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))
