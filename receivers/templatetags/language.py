from django import template

from receivers.intensity import in_japanese
from receivers.runtime.language import say

register = template.Library()
register.simple_tag(say)


@register.filter
def shindo(intensity: str | None) -> str:
    """An intensity as its readers write it: 5弱 or 5-."""
    return say(in_japanese(intensity), intensity) if intensity else "—"


@register.filter
def percent(share: float) -> str:
    """Rounded down, so that anything short of all never reads 100%."""
    return f"{int(share * 100_000 + 1e-6) / 1000:.3f}%"
