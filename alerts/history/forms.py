"""What the pages read from a request: filters, entries and the page's number."""

from typing import Any, NamedTuple

from django import forms
from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest

from alerts.history.selection import Selection
from alerts.history.verdicts import COUNTED
from alerts.history.wording import MODES, RECEPTIONS
from forecasts.models import Site
from receivers.intensity import INTENSITIES, in_japanese
from receivers.runtime.language import Text, say

_ANY = [("", Text("すべて", "Any"))]
_MODES = [(mode.value, label) for mode, label in MODES.items()]
_CLASSES: list[tuple[str, Text]] = [(name, Text(in_japanese(name), name)) for name in INTENSITIES]
_RESULTS = [("alerts", Text("報知あり", "Alerted")), *((each.value, each.label) for each in COUNTED)]
_BREAKDOWNS = [
    ("month", Text("月", "Month")),
    ("group", Text("グループ", "Group")),
    ("site", Text("拠点", "Site")),
]
_MAX_DIGITS = 7


def _text(label: Any, size: int = 6) -> forms.CharField:
    return forms.CharField(
        label=label, required=False, max_length=200, widget=forms.TextInput({"size": size})
    )


def _choice(label: Any, choices: list[Any]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=choices)


def _day(label: Any) -> forms.DateField:
    return forms.DateField(label=label, required=False, widget=forms.DateInput({"type": "date"}))


class Period(forms.Form):
    """A filter, read from the address."""

    first_day = _day(Text("開始日", "From"))
    last_day = _day(Text("終了日", "To"))

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET)
        self._user = request.user

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and first > last:
            self.add_error("last_day", say("開始日より前です。", "This is before the first day."))

    def selection(self) -> Selection:
        """Of a valid form."""
        names = ("first_day", "last_day", "mode", "event_id", "group", "site", "imported")
        return Selection(
            self._user, **{name: self.cleaned_data[name] for name in names if name in self.fields}
        )


class _Sites(Period):
    group = _text(Text("グループ", "Group"))
    site = _text(Text("拠点コード", "Site code"))

    def clean_site(self) -> str:
        code = self.cleaned_data["site"]
        if code and not Site.objects.visible_to(self._user).filter(code=code).exists():
            raise forms.ValidationError(say("この拠点はありません。", "There is no such site."))
        return code


class EventFilter(_Sites):
    q = _text(Text("震央地名・ID", "Epicentre or id"), 12)
    mode = _choice(Text("種別", "Kind"), _ANY + _MODES)
    intensity = _choice(Text("最大震度の下限", "At least"), _ANY + _CLASSES[1:])
    result = _choice(Text("結果", "Result"), _ANY + _RESULTS)
    field_order = ["q"]


class SiteFilter(forms.Form):
    q = _text(Text("拠点名・コード", "Site's name or code"), 16)
    result = _choice(Text("結果", "Result"), _ANY + _RESULTS)


class AccuracyFilter(_Sites):
    mode = _choice(Text("種別", "Kind"), _MODES)
    by = _choice(Text("内訳", "Broken down by"), _BREAKDOWNS)
    imported = forms.BooleanField(
        label=Text("取り込んだ地震を含める", "Include imported events"), required=False
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request)
        # The demo's only events are imports.
        self.data = {"imported": settings.DEMO} | request.GET.dict()

    def clean_mode(self) -> str:
        """Drills are never counted together with earthquakes."""
        return self.cleaned_data["mode"] or "real"

    def clean_by(self) -> str:
        return self.cleaned_data["by"] or "month"


class ExportFilter(_Sites):
    mode = forms.ChoiceField(required=False, choices=_MODES)
    event_id = _text("")
    imported = forms.NullBooleanField(required=False)

    def clean_imported(self) -> bool:
        return self.cleaned_data["imported"] is not False


class CorrectionFilter(forms.Form):
    q = _text(Text("拠点名・コード・グループ", "Site's name, code or group"), 20)


class TelegramFilter(Period):
    q = _text(Text("地震ID・種類・受信元", "Event id, product or source"), 18)
    status = _choice(Text("結果", "Result"), _ANY + list(RECEPTIONS.items()))
    field_order = ["q"]


class ObservationForm(forms.Form):
    WITHDRAW = "withdraw"

    intensity = forms.ChoiceField(
        label=Text("震度", "Intensity"),
        choices=[("", "—"), *_CLASSES, (WITHDRAW, Text("入力を取り下げる", "Withdraw the entry"))],
    )
    note = forms.CharField(label=Text("根拠・メモ", "How it is known"), required=False, max_length=500)


class WhatIfForm(forms.ModelForm):
    """Never saved. What the address leaves out stays as the site has it."""

    class Meta:
        model = Site
        fields = (
            *("min_intensity", "min_long_period_class", "min_magnitude", "magnitude_rule"),
            *("max_distance_km", "trigger", "low_accuracy", "deep", "correction"),
        )

    def __init__(self, request: HttpRequest, site: Site) -> None:
        values = {name: request.GET.get(name, getattr(site, name)) for name in self.base_fields}
        super().__init__(values)


class Page(NamedTuple):
    rows: list[Any]
    number: int
    has_next: bool


def page_of(request: HttpRequest, rows: QuerySet[Any, Any], size: int = 50) -> Page:
    """Django's paginator counts every row, which takes the longer the more there are."""
    asked = request.GET.get("page", "")
    number = max(int(asked), 1) if asked.isdecimal() and len(asked) <= _MAX_DIGITS else 1
    found = list(rows[(number - 1) * size : number * size + 1])
    return Page(found[:size], number, len(found) > size)
