"""The forms for one site and for many."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.html import format_html

from forecasts.admin.sites_help import HELP, PROFILES, SETTINGS
from forecasts.models.sites import Site
from forecasts.sites.headings import OPT_INS
from forecasts.sites.notation import plain, read_angle
from forecasts.sites.territory import position_fault
from forecasts.sites.values import normal_code, one_line
from forecasts.spreadsheets.errors import Unreadable
from receivers.runtime.language import Text, say

_SETTING_NAMES = [name for _, section in SETTINGS for name in section["fields"]]
_PAST = Text("過去の日時です。先の日時か空欄にしてください。", "This is past. Move it or clear it.")


class _AngleField(forms.FloatField):
    widget = forms.TextInput

    def to_python(self, value: Any) -> Any:
        angle = read_angle(plain(value)) if value else None
        return super().to_python(value) if angle is None else angle


class _LineField(forms.CharField):
    """Holds only what a sheet can, so that an export reads back unchanged."""

    def to_python(self, value: Any) -> str:
        try:
            return one_line(value or "")
        except Unreadable as error:
            raise ValidationError(str(error)) from None


class _SettingsForm(forms.ModelForm):
    class Meta:
        model = Site
        fields = ["group", *_SETTING_NAMES]
        help_texts = HELP
        field_classes = dict.fromkeys(("code", "name", "group"), _LineField) | {
            "latitude": _AngleField,
            "longitude": _AngleField,
            # The admin would split these into a date and a time.
            **dict.fromkeys(OPT_INS.values(), forms.DateTimeField),
        }
        widgets = {
            "group": forms.TextInput({"list": "site-groups", "class": "vTextField"}),
            "area_code": forms.TextInput({"size": 6, "inputmode": "numeric"}),
            "profile": forms.RadioSelect({"class": "site-profiles"}),
            **{
                until: forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")
                for until in OPT_INS.values()
            },
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Someone who may only view gets a form without fields.
        if isinstance(profile := self.fields.get("profile"), forms.ChoiceField):
            profile.choices = [
                (name, format_html("<b>{}</b><span>{}</span>", label, PROFILES[name]))
                for name, label in Site.profile.field.flatchoices
            ]

    def groups(self) -> Any:
        """Offered while typing, since a second spelling of a group is a second group."""
        return Site.objects.exclude(group="").order_by("group").values_list("group", flat=True).distinct()

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        for opt_in, name in OPT_INS.items():
            until, stored = values.get(name), getattr(self.instance, name)
            if until and stored and until == stored.replace(second=0, microsecond=0):
                until = values[name] = stored  # The widget shows no seconds.
            is_new = until != stored or not getattr(self.instance, opt_in)
            if values.get(opt_in) and until and is_new and until <= timezone.now():
                self.add_error(name, _PAST)
        super().clean()
        return values


class SiteForm(_SettingsForm):
    retired = forms.BooleanField(
        label=Text("この拠点を廃止する", "Retire this site"),
        required=False,
        help_text=Text(
            "廃止した拠点には報知しません。履歴は残り、いつでも戻せます。",
            "A retired site never alerts. It keeps its history, and can be restored at any time.",
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["retired"] = self.instance.retired_at is not None

    def clean_code(self) -> str:
        code = normal_code(self.cleaned_data["code"])
        # The list hides retired sites, so "already exists" alone would be a riddle.
        if Site.objects.filter(code=code, retired_at__isnull=False).exclude(id=self.instance.id).exists():
            raise ValidationError(
                say(
                    "廃止済みの拠点のコードです。その拠点を運用に戻すか、別のコードにしてください。",
                    "A retired site has this code. Restore that site, or choose another code.",
                )
            )
        return code

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        latitude, longitude = values.get("latitude"), values.get("longitude")
        if latitude is not None and longitude is not None and (fault := position_fault(latitude, longitude)):
            self.add_error("latitude", fault)
        self.instance.retired_at = (self.instance.retired_at or timezone.now()) if values["retired"] else None
        return values


class BulkForm(_SettingsForm):
    """Only ticked settings count. An opt-in goes with its expiry, or an old expiry would void it."""

    def __init__(self, data: Any = None) -> None:
        super().__init__(data, use_required_attribute=False)
        self._ticked = [name for name in self.fields if data and name in data.getlist("change")]
        self._ticked += [until for opt_in, until in OPT_INS.items() if opt_in in self._ticked]
        for opt_in in OPT_INS:
            # A second checkbox, left empty beside the tick, would opt out unnoticed.
            self.fields[opt_in] = forms.TypedChoiceField(
                label=self.fields[opt_in].label,
                help_text=HELP[opt_in],
                choices=[("yes", say("受ける", "Accept")), ("no", say("受けない", "Do not accept"))],
                coerce=lambda answer: answer == "yes",
                widget=forms.RadioSelect,
            )
            self.initial[opt_in] = None
        for name, field in self.fields.items():
            if self.is_bound and name not in self._ticked:
                field.disabled, field.required = True, False

    def clean(self) -> dict[str, Any]:
        if not self._ticked:
            raise ValidationError(
                say("変更する項目に印を付けてください。", "Tick at least one setting to change.")
            )
        return super().clean()

    def values(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in self._ticked}

    def sections(self) -> list[tuple[Any, list[dict[str, Any]]]]:
        return [
            (title, [self._line(name) for name in section["fields"] if name not in OPT_INS.values()])
            for title, section in [(None, {"fields": ["group"]}), *SETTINGS]
        ]

    def _line(self, name: str) -> dict[str, Any]:
        until = [self[OPT_INS[name]]] if name in OPT_INS else []
        return {"name": name, "ticked": name in self._ticked, "fields": [self[name], *until]}
