"""Whether a position can be a site's."""

import shapely

from receivers.runtime.language import say

# Longitude and latitude. The line runs through open sea, clear of every Japanese island and of
# the neighbours' coasts, so reclaimed land and offshore plant are inside it.
_JAPAN = shapely.Polygon(
    [
        (122.5, 20.0),
        (122.5, 26.0),  # Between Taiwan and Yonaguni.
        (127.6, 32.5),  # Between Jeju and the Goto islands.
        (128.8, 34.4),
        (129.3, 34.9),  # Between Busan and Tsushima.
        (131.0, 36.0),
        (131.4, 37.6),  # East of Ulleungdo.
        (138.5, 43.0),
        (140.5, 45.7),  # Between Sakhalin and Hokkaido.
        (149.15, 45.7),
        (149.15, 44.5),  # Between Etorofu and Urup.
        (154.0, 40.0),
        (154.0, 21.5),  # Past Minamitorishima.
        (143.0, 21.5),  # North of the Marianas.
        (141.0, 20.0),  # South of Okinotorishima.
    ]
)
shapely.prepare(_JAPAN)


def position_fault(latitude: float, longitude: float) -> str | None:
    """Why no site can be here, or None if one can."""
    if shapely.intersects_xy(_JAPAN, longitude, latitude):
        return None
    if shapely.intersects_xy(_JAPAN, latitude, longitude):
        return say(
            f"緯度 ({latitude}) と経度 ({longitude}) が入れ替わっています",
            f"latitude ({latitude}) and longitude ({longitude}) are swapped",
        )
    return say(
        f"緯度 {latitude}、経度 {longitude} は日本の外です",
        f"latitude {latitude}, longitude {longitude} is outside Japan",
    )
