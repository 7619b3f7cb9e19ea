"""The choice of an earthquake, for a drill, a preview or the command."""

from functools import cached_property
from typing import Any

from django import forms

from alerts.drills.archive import archived, recent_events
from alerts.drills.made_up import Rupture, fixed, from_rupture
from alerts.drills.scenarios import SCENARIOS
from alerts.drills.script import Earthquake
from alerts.sites import sites_in_force
from forecasts.models import Site
from forecasts.reference.store import load_reference
from receivers.intensity import INTENSITIES, in_japanese
from receivers.reports import Report
from receivers.runtime.language import Text, say

#: Each kind's fields. Those of the other kinds are ignored, whatever they hold.
KINDS = {
    "intensity": ("intensity", "lead_s", "long_period_class"),
    "scenario": ("scenario",),
    "hypocentre": ("latitude", "longitude", "depth_km", "magnitude"),
    "replay": ("event",),
}
#: A first report comes about this long after the P wave, at this speed, has reached the surface.
_DETECTION_S, _P_KM_PER_S = 4, 7


def _number(label: Any, lowest: float, highest: float, initial: float | None = None) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=lowest, max_value=highest, initial=initial)


class EarthquakeForm(forms.Form):
    kind = forms.ChoiceField(
        initial="intensity",
        widget=forms.RadioSelect,
        choices=[
            ("intensity", Text("震度と猶予時間", "Intensity and lead time")),
            ("scenario", Text("シナリオ", "Scenario")),
            ("hypocentre", Text("地図で震源を選ぶ", "Hypocentre on the map")),
            ("replay", Text("過去の地震を再現", "Replay a past earthquake")),
        ],
    )
    intensity = forms.ChoiceField(
        label=Text("震度", "Intensity"),
        initial="5-",
        choices=[(name, Text(in_japanese(name), name)) for name in INTENSITIES[1:]],
    )
    lead_s = forms.IntegerField(
        label=Text("到達までの秒数", "Seconds to arrival"), min_value=0, max_value=300, initial=15
    )
    long_period_class = forms.TypedChoiceField(
        label=Text("長周期地震動階級", "Long-period class"),
        required=False,
        coerce=int,
        empty_value=None,
        choices=[("", Text("なし", "None")), *((number, number) for number in range(1, 5))],
    )
    scenario = forms.ChoiceField(initial="nankai", choices=[(name, name) for name in SCENARIOS])
    latitude = _number(Text("緯度", "Latitude"), 15, 55)
    longitude = _number(Text("経度", "Longitude"), 115, 165)
    depth_km = _number(Text("深さ (km)", "Depth (km)"), 0, 700, 10)
    magnitude = _number(Text("マグニチュード", "Magnitude"), 3, 9.5, 7)
    event = forms.CharField(label=Text("地震", "Earthquake"), max_length=64)

    def __init__(self, data: Any = None, **options: Any) -> None:
        super().__init__(data, label_suffix="", use_required_attribute=False, **options)
        for kind, names in KINDS.items():
            for name in names if self.is_bound and self.data.get("kind") != kind else ():
                self.fields[name].required = False

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        for kind, names in KINDS.items():
            for name in names if kind != values.get("kind") else ():
                self.errors.pop(name, None)
        if values.get("kind") == "replay" and "event" in values and not self._archived:
            text = say(
                "この地震の緊急地震速報は履歴にありません。",
                "The history has no early warning of this event.",
            )
            self.add_error("event", text)
        return values

    def earthquake(self) -> Earthquake:
        """Of a valid form."""
        values = self.cleaned_data
        if values["kind"] == "scenario":
            return scenario_earthquake(values["scenario"])
        if values["kind"] == "hypocentre":
            return _at_hypocentre(*(values[name] for name in KINDS["hypocentre"]))
        if values["kind"] == "replay" and self._archived:
            return self._archived
        intensity, lead_s, long_period_class = (values[name] for name in KINDS["intensity"])
        return Earthquake(
            f"震度{in_japanese(intensity)}、{lead_s}秒後に到達",
            f"Intensity {intensity} in {lead_s} s",
            [fixed(intensity, lead_s, long_period_class=long_period_class)],
        )

    def scenarios(self) -> list[tuple[str, str, str]]:
        return [(name, say(*scenario.title), say(*scenario.about)) for name, scenario in SCENARIOS.items()]

    def events(self) -> list[tuple[str, str]]:
        """With the chosen one, which a link may have named from further back."""
        events, chosen = recent_events(), self["event"].value()
        return [(chosen, chosen), *events] if chosen and chosen not in dict(events) else events

    @cached_property
    def _archived(self) -> Earthquake | None:
        return archived(self.cleaned_data["event"])


def scenario_earthquake(name: str) -> Earthquake:
    title, _about, content = SCENARIOS[name]
    return Earthquake(*title, _reports_of(content) if isinstance(content, Rupture) else content)


def _at_hypocentre(latitude: float, longitude: float, depth_km: float, magnitude: float) -> Earthquake:
    after_s = _DETECTION_S + round(depth_km / _P_KM_PER_S)
    return Earthquake(
        f"M{magnitude:.1f} 北緯{latitude:.2f}度 東経{longitude:.2f}度 深さ{depth_km:.0f} km",
        f"M{magnitude:.1f} at {latitude:.2f}°N {longitude:.2f}°E, {depth_km:.0f} km deep",
        _reports_of(Rupture(latitude, longitude, depth_km, [(after_s, magnitude)])),
    )


def _reports_of(rupture: Rupture) -> list[Report]:
    return from_rupture(rupture, sites_in_force(Site.objects.active()), load_reference())
