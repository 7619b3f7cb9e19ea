"""Sites as the rows of a sheet which, imported again, changes nothing."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from forecasts.models.sites import Site
from forecasts.sites.headings import COLUMNS, RETIRED, heading_of
from forecasts.sites.notation import is_excel_date
from forecasts.sites.values import FREE_TEXT
from forecasts.spreadsheets.cells import Cell
from receivers.intensity import in_japanese
from receivers.runtime.language import say


def site_table(sites: QuerySet[Site]) -> tuple[list[str], Iterator[list[Cell]]]:
    """The header and the rows, in the language that is active now rather than when the rows are read."""
    return [heading_of(column) for column in COLUMNS], _rows(sites, japanese=say("ja", "") == "ja")


def _rows(sites: QuerySet[Site], *, japanese: bool) -> Iterator[list[Cell]]:
    fields = ["retired_at" if column == RETIRED else column for column in COLUMNS]
    for row in sites.values_list(*fields).iterator():
        yield [_cell(column, value, japanese) for column, value in zip(COLUMNS, row, strict=True)]


def _cell(column: str, value: Any, japanese: bool) -> Cell:
    if column == RETIRED or isinstance(value, bool):
        no, yes = ("いいえ", "はい") if japanese else ("no", "yes")
        return yes if value else no
    if column == "min_long_period_class":
        return str(value or "off")
    if column == "min_intensity":
        # In words, because a spreadsheet can take 5+ in a CSV file for the number 5.
        return in_japanese(value) if japanese else value.replace("-", " lower").replace("+", " upper")
    if isinstance(value, datetime):
        # As text, which Excel leaves alone: it would save a time of its own without the seconds.
        return value.astimezone(timezone.get_default_timezone()).isoformat()
    if column in FREE_TEXT and is_excel_date(value.lstrip("'")):
        return f"'{value}"
    return value
