from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Count, Q
from django.utils import timezone

from alerts.drills.made_up import Rupture, fixed, from_rupture
from alerts.drills.proposal import draft
from alerts.drills.replays import archived, recent_events
from alerts.drills.scenarios import SCENARIOS
from alerts.drills.script import Earthquake, reports_of
from alerts.models import Drill
from forecasts.models import Site
from receivers.formats import decode, native
from receivers.intensity import INTENSITIES, in_japanese
from receivers.reports import InvalidTelegram
from receivers.runtime.language import Text, say

FURTHEST_AHEAD = timedelta(days=400)
#: Each kind's fields. Those of the other kinds are ignored, whatever they hold.
KINDS = {
    "intensity": ("intensity", "lead_s", "long_period_class"),
    "scenario": ("scenario",),
    "hypocentre": ("latitude", "longitude", "depth_km", "magnitude"),
    "replay": ("event",),
}
#: A first report comes about this long after the P wave, at this speed, has reached the surface.
_DETECTION_S, _P_KM_PER_S = 4, 7


def _number(label: Text, lowest: float, highest: float, initial: float | None = None) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=lowest, max_value=highest, initial=initial)


class EarthquakeForm(forms.Form):
    """For a drill, a preview or the command."""

    use_required_attribute = False
    scenarios = SCENARIOS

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
            return SCENARIOS[values["scenario"]].earthquake()
        if values["kind"] == "hypocentre":
            return _at_hypocentre(*(values[name] for name in KINDS["hypocentre"]))
        if values["kind"] == "replay" and self._archived:
            return self._archived
        intensity, lead_s, long_period_class = (values[name] for name in KINDS["intensity"])
        title = Text(
            f"震度{in_japanese(intensity)}、{lead_s}秒後に到達", f"Intensity {intensity} in {lead_s} s"
        )
        return Earthquake(title, [fixed(intensity, lead_s, long_period_class=long_period_class)])

    def events(self) -> list[tuple[str, str]]:
        """With the chosen one, which a link may have named from further back."""
        events, chosen = recent_events(), self["event"].value()
        return [(chosen, chosen), *events] if chosen and chosen not in dict(events) else events

    @cached_property
    def _archived(self) -> Earthquake | None:
        return archived(self.cleaned_data["event"])


class DrillForm(EarthquakeForm):
    mode = forms.ChoiceField(initial="training", choices=Drill.mode.field.choices or ())
    everywhere = forms.BooleanField(required=False)
    groups = forms.MultipleChoiceField(
        required=False,
        error_messages={
            "invalid_choice": Text(
                "グループ %(value)s に運用中の拠点はありません。", "No active site is in the group %(value)s."
            )
        },
    )
    sites = forms.MultipleChoiceField(
        required=False,
        error_messages={
            "invalid_choice": Text(
                "コード %(value)s の運用中の拠点はありません。", "No active site has the code %(value)s."
            )
        },
    )
    at = forms.DateTimeField(
        label=Text("開始日時（日本時間）", "Start (Japan time)"),
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M"),
    )

    #: Of a valid form; not saved.
    drill: Drill

    def __init__(self, data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        active = Site.objects.active()
        self.site_list = list(active.values_list("code", "name", "group"))
        self.group_list = list(
            active.exclude(group="").values_list("group").annotate(Count("id")).order_by("group")
        )
        fields: Any = self.fields
        fields["sites"].choices = [(code, name) for code, name, _group in self.site_list]
        fields["groups"].choices = self.group_list

    def clean_at(self) -> datetime | None:
        at, now = self.cleaned_data["at"], timezone.now()
        if at and at <= now:
            raise forms.ValidationError(say("この日時は過ぎています。", "This time has passed."))
        if at and at > now + FURTHEST_AHEAD:
            days = FURTHEST_AHEAD.days
            raise forms.ValidationError(say(f"予約は{days}日先までです。", f"At most {days} days ahead."))
        return at

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if self.errors:
            return values
        chosen = Site.objects.active()
        if not values["everywhere"]:
            chosen = chosen.filter(Q(code__in=values["sites"]) | Q(group__in=values["groups"]))
        if not (codes := list(chosen.values_list("code", flat=True))):
            self.add_error("sites", say("拠点を1つ以上選んでください。", "Choose at least one site."))
            return values
        self.drill = draft(
            self.earthquake(), values["mode"], None if values["everywhere"] else codes, values["at"]
        )
        self._check_telegrams()
        return values

    def _check_telegrams(self) -> None:
        """Better refused here than by every server at the drill's time."""
        try:
            for report in reports_of(self.drill, timezone.now()):
                decode(native.write(report))
        except InvalidTelegram as error:
            self.add_error(None, say(f"この地震は送れません: {error}", f"This cannot be sent: {error}"))


class SettingsForm(forms.ModelForm):
    """The settings to try in a preview. Never saved."""

    class Meta:
        model = Site
        fields = [
            *("profile", "min_intensity", "min_long_period_class", "trigger", "low_accuracy", "updates"),
            *("min_magnitude", "magnitude_rule", "max_distance_km", "deep", "hold_s", "late_limit_s"),
            *("basis", "arv400", "correction"),
        ]


def _at_hypocentre(latitude: float, longitude: float, depth_km: float, magnitude: float) -> Earthquake:
    after_s = _DETECTION_S + round(depth_km / _P_KM_PER_S)
    title = Text(
        f"M{magnitude:.1f} 北緯{latitude:.2f}度 東経{longitude:.2f}度 深さ{depth_km:.0f} km",
        f"M{magnitude:.1f} at {latitude:.2f}°N {longitude:.2f}°E, {depth_km:.0f} km deep",
    )
    return Earthquake(title, from_rupture(Rupture(latitude, longitude, depth_km, [(after_s, magnitude)])))
