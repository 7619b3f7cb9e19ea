from typing import Any

from django import forms
from django.contrib import admin
from django.urls import reverse
from django.utils.html import format_html

from alerts.displays.sounds import MAX_BYTES, MAX_SECONDS, checked_seconds, name_of
from alerts.models import Sound
from receivers.runtime.language import Text


class SoundForm(forms.ModelForm):
    file = forms.FileField(
        label=Text("ファイル", "File"),
        max_length=255,
        widget=forms.FileInput({"accept": ".wav,.mp3"}),
        help_text=Text(
            f"WAV または MP3、{MAX_SECONDS} 秒・{MAX_BYTES // 2**20} MiB まで。音声はこの音の後に流れるので、"
            "短いほど早く伝わります。使用する権利のある音に限ります。",
            f"WAV or MP3, up to {MAX_SECONDS} s and {MAX_BYTES // 2**20} MiB. Speech follows the sound, so "
            "shorter is sooner. Upload only what you have the right to use.",
        ),
    )

    class Meta:
        model = Sound
        fields = ["use"]

    def clean_file(self) -> Any:
        upload = self.cleaned_data["file"]
        content = upload.read(MAX_BYTES + 1)
        try:
            self.instance.seconds = round(checked_seconds(content), 2)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
        self.instance.content, self.instance.file_name = content, upload.name
        return upload


@admin.register(Sound)
class SoundAdmin(admin.ModelAdmin):
    form = SoundForm
    list_display = ["use", "file_name", "seconds", "player"]

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        return ["use", "file"] if not obj or self.has_change_permission(request) else self.list_display

    @admin.display(description=Text("試聴", "Listen"))
    def player(self, sound: Sound) -> str:
        address = reverse("display_sound", args=[name_of(bytes(sound.content))])
        return format_html('<audio controls preload="none" src="{}"></audio>', address)
