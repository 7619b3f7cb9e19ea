from datetime import date

from django import template

from eewfleet.archive.year_files import years_away

register = template.Library()


@register.simple_tag
def archived_years(first_day: date | None, last_day: date | None) -> list[int]:
    """Those that the period touches. It may be open at either end."""
    first, last = (first_day or date.min).year, (last_day or date.max).year
    return sorted(year for year in years_away() if year and first <= year <= last)
