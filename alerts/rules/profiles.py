"""What each profile presets. A site may override any of the four."""

from typing import NamedTuple

from forecasts.sites.spec import LowAccuracy, Profile, SiteSpec, Trigger, Updates


class Behaviour(NamedTuple):
    trigger: Trigger
    low_accuracy: LowAccuracy
    updates: Updates
    numbers: bool


PROFILES: dict[Profile, Behaviour] = {
    "machine": Behaviour("threshold", "prepare", "rise", numbers=True),
    "public_broadcast": Behaviour("warning", "prepare", "never", numbers=False),
    "staff_broadcast": Behaviour("threshold_or_warning", "prepare", "rise", numbers=False),
    "warning_only": Behaviour("warning", "ignore", "never", numbers=False),
    "detailed": Behaviour("threshold_or_warning", "ignore", "rise_or_earlier", numbers=True),
}


def behaviour_of(site: SiteSpec) -> Behaviour:
    preset = PROFILES[site.profile]
    return Behaviour(
        site.trigger or preset.trigger,
        site.low_accuracy or preset.low_accuracy,
        site.updates or preset.updates,
        preset.numbers if site.numbers is None else site.numbers,
    )
