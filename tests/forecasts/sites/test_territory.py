import json
from itertools import accumulate
from pathlib import Path

import pytest
from django.contrib.staticfiles import finders

from forecasts.models import Site
from forecasts.sites.territory import position_fault

INSIDE = {
    "Yonaguni": (24.45, 122.934),
    "Minamitorishima": (24.287, 153.987),
    "Okinotorishima": (20.425, 136.08),
    "Chichijima": (27.09, 142.19),
    "Tsushima": (34.70, 129.44),
    "Cape Soya": (45.523, 141.936),
}
OUTSIDE = {
    "Seoul": (37.57, 126.98),
    "Busan": (35.10, 129.04),
    "Jeju": (33.50, 126.53),
    "Shanghai": (31.23, 121.47),
    "Dalian": (38.91, 121.61),
    "Vladivostok": (43.12, 131.89),
    "Taipei": (25.03, 121.57),
    "Null Island": (0, 0),
}


@pytest.mark.parametrize("place", INSIDE)
def test_remote_islands_are_in_japan_and_within_the_models_limits(place):
    latitude, longitude = INSIDE[place]
    assert position_fault(latitude, longitude) is None
    Site(code="a", name="A", latitude=latitude, longitude=longitude).clean_fields()
    assert "swapped" in position_fault(longitude, latitude)


@pytest.mark.parametrize("place", OUTSIDE)
def test_the_neighbours_are_not(place):
    assert "outside Japan" in position_fault(*OUTSIDE[place])


@pytest.mark.parametrize(("layer", "inside"), [("japan", True), ("neighbours", False)])
def test_the_line_parts_every_coast_of_the_base_map(layer, inside):
    rings = json.loads(Path(finders.find("map/japan.json")).read_text())[layer]
    points = [
        point for ring in rings for point in zip(accumulate(ring[::2]), accumulate(ring[1::2]), strict=True)
    ]
    assert {position_fault(north / 1000, east / 1000) is None for north, east in points} == {inside}
