"""Reference data straight from a folder, with no database."""

from collections.abc import Sequence
from pathlib import Path

from forecasts.reference.amplification import amplification_at
from forecasts.reference.contents import Contents, completed, make_reference
from forecasts.reference.entries import find_entries
from forecasts.reference.kinds import Kind
from forecasts.reference.outlines import areas_at
from forecasts.sites.spec import SiteSpec


class ReferenceData:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self.reference = make_reference(
            contents.travel_times(),
            contents.stations(Kind.REALTIME_STATIONS) or contents.stations(Kind.INTENSITY_STATIONS),
            contents.area_names() or {outline.code: outline.name for outline in contents.outlines},
        )

    def complete(self, sites: Sequence[SiteSpec]) -> list[SiteSpec]:
        """Polygons and amplification are read only if some site needs them, so this too can raise."""
        return completed(
            sites,
            lambda positions: areas_at(positions, self._contents.outlines),
            lambda positions: amplification_at(positions, self._contents.amplification.tiles.get),
        )


def read_folder(path: str | Path) -> ReferenceData:
    """Raises ReferenceDataError."""
    return ReferenceData(Contents(find_entries([Path(path)])))
