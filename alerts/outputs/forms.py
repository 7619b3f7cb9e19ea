"""The admin's form for an output, and the presets that `add_output` shares with it."""

from typing import Any

from django import forms
from django.utils.dates import WEEKDAYS_ABBR

from alerts.models import Output
from receivers.runtime.language import Text, say

DAYS = [(str(number + 1), name) for number, name in WEEKDAYS_ABBR.items()]
#: Values for the rule's fields.
PRESETS: dict[str, dict[str, Any]] = {
    # A fire-code public address system wants 10 to 15 s, once per earthquake, and no cancellation.
    "fire_code_pa": {"stage": "alert", "pulse_s": 12.0, "once": True, "follows_cancellation": False},
    "amplifier": {"stage": "prepare", "pulse_s": None},
    "cancellation_pulse": {"stage": "cancellation", "pulse_s": 3.0},
}
_PRESET_NAMES = {
    "fire_code_pa": Text(
        "非常放送設備（12秒、一度だけ、取消なし）", "Fire-code PA system (12 s, once, no cancellation)"
    ),
    "amplifier": Text("アンプの起動（準備の段階から保持）", "Amplifier (held from the prepare stage)"),
    "cancellation_pulse": Text("取消の接点（3秒）", "Cancellation contact (3 s)"),
}


class OutputForm(forms.ModelForm):
    url = forms.CharField(
        label="URL",
        required=False,
        widget=forms.TextInput({"class": "vLargeTextField", "autocomplete": "off", "spellcheck": "false"}),
        help_text=Text(
            "暗号化して保存し、以後は表示しません。変更しないときは空のままにします。",
            "It is stored encrypted, and not shown again. Leave it empty to keep it.",
        ),
    )
    preset = forms.ChoiceField(
        label=Text("プリセット", "Preset"),
        required=False,
        choices=[("", Text("使わない", "None")), *_PRESET_NAMES.items()],
        help_text=Text(
            "保存するときに、該当する項目を上書きします。", "On saving, it overwrites the fields it covers."
        ),
    )
    new_secret = forms.BooleanField(
        label=Text("署名の鍵を作り直す", "Make a new signing secret"), required=False
    )
    days = forms.MultipleChoiceField(
        label=Text("曜日", "Days"), choices=DAYS, widget=forms.CheckboxSelectMultiple
    )

    class Meta:
        model = Output
        fields: list[str] = []
        help_texts = {
            "name": Text(
                "担当者の画面と試験の確認に表示されます。", "Operators and the confirmation of a test see it."
            ),
            "body": Text("WebhookとMQTTで使います。", "For webhooks and MQTT."),
            "drills_only": Text(
                "訓練と試験でだけ動作します。ほかの出力は、訓練では動作しません。",
                "Acts in drills and tests only. No other output acts in a drill.",
            ),
            "min_intensity": Text(
                "拠点が報知していることが前提です。長周期のしきい値もあれば、どちらかで動作します。",
                "The site must be alerting too. With a long-period threshold as well, either is enough.",
            ),
            "seconds_before": Text(
                "空なら直ちに動作します。到達時刻が不明なときも直ちに動作します。",
                "Empty acts at once. So does an unknown arrival time.",
            ),
            "pulse_s": Text(
                "空なら報知の間ずっと保持します。", "Empty holds for as long as the alert lasts."
            ),
            "once": Text("予想が上がっても繰り返しません。", "A rise does not make it act again."),
            "follows_cancellation": Text(
                "取消で接点を復旧し、取消の通知を送ります。",
                "A cancellation releases a contact, or is sent on.",
            ),
            "operator": Text(
                "表示端末か全拠点画面でボタンが押されるまで動作しません。",
                "It acts only after a press on the display or the console.",
            ),
            "hours_from": Text("日本時間。空なら終日です。", "Japan time. Empty is all day."),
        }
        widgets = {name: forms.TimeInput({"type": "time"}, "%H:%M") for name in ("hours_from", "hours_until")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["days"] = list(self.instance.days)
        if self.instance.pk is None:
            self.fields["url"].required = True

    def clean_days(self) -> str:
        return "".join(sorted(set(self.cleaned_data["days"])))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        values |= PRESETS.get(values.get("preset", ""), {})
        self.instance.kind = values.get("kind", self.instance.kind)
        if values.get("url") and self.instance.kind:
            try:
                self.instance.set_url(values["url"])
            except ValueError as error:
                self.add_error(
                    "url", say(f"このURLは使えません（{error}）。", f"This URL cannot be used: {error}.")
                )
        return values
