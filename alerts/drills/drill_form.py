from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.db.models import Count, Q
from django.utils import timezone

from alerts.drills.earthquake_form import EarthquakeForm
from alerts.drills.proposal import address_of, draft
from alerts.drills.script import staged, unpack
from alerts.models import Drill
from forecasts.models import Site
from receivers.formats import decode, native
from receivers.reports import InvalidTelegram
from receivers.runtime.language import Text, say

FURTHEST_AHEAD = timedelta(days=400)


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
            for report in staged(unpack(self.drill.script), address_of(self.drill), timezone.now()):
                decode(native.write(report))
        except InvalidTelegram as error:
            self.add_error(None, say(f"この地震は送れません: {error}", f"This cannot be sent: {error}"))
