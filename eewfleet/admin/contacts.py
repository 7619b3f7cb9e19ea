from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest

from alerts.outputs.apprise_send import NotSent
from eewfleet.diagnosis.contacts import ContactSpec, send_trial, shown_url
from eewfleet.models import Contact
from receivers.runtime.language import Text, say
from receivers.runtime.vault import seal


class ContactForm(forms.ModelForm):
    url = forms.CharField(
        label=Text("新しい URL", "New URL"),
        max_length=2000,
        required=False,
        widget=forms.PasswordInput({"autocomplete": "new-password", "size": 70}),
        help_text=Text(
            "メールやチャットは Apprise の URL（例: mailtos://USER:PASSWORD@HOST?to=ADDRESS）、"
            "ハートビートは https:// の URL です。二度と表示されません。空欄なら変更しません。",
            "An Apprise URL for messages, such as mailtos://USER:PASSWORD@HOST?to=ADDRESS, or an "
            "https:// URL for a heartbeat. It is never shown again. Left empty, it stays as it is.",
        ),
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("url") and "purpose" in values:
            try:
                self.instance.shown_url = shown_url(values["purpose"], values["url"])
                self.instance.sealed_url = seal(values["url"])
            except ValueError as error:
                self.add_error("url", str(error))
        elif not self.instance.pk or "purpose" in self.changed_data:
            self.add_error("url", say("URL を入力してください。", "Enter the URL."))
        return super().clean() or values


@admin.register(Contact)
class ContactAdmin(admin.ModelAdmin):
    form = ContactForm
    list_display = ["name", "purpose", "shown_url", "enabled"]
    readonly_fields = ["shown_url"]
    actions = ["send_trials"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        url = ["url"] if self.has_change_permission(request) else []
        return ["name", "purpose", "shown_url", *url, "language", "enabled"]

    @admin.action(description=Text("試験送信する", "Send a trial"), permissions=["change"])
    def send_trials(self, request: HttpRequest, contacts: QuerySet[Contact]) -> None:
        for row in contacts.values_list(*ContactSpec._fields):
            contact = ContactSpec(*row)
            try:
                send_trial(contact)
            except NotSent as error:
                self.message_user(request, f"{contact.name}: {error}", messages.ERROR)
            else:
                self.message_user(request, say(f"{contact.name}: 送信しました。", f"{contact.name}: sent."))
