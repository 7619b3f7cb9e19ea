"""The admin's pages for users, API tokens, fault contacts and the records of changes and gaps."""

from contextlib import suppress
from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin, messages
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import AdminUserCreationForm, UserChangeForm
from django.contrib.auth.models import Group, User
from django.core.exceptions import FieldDoesNotExist
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from alerts.outputs.apprise_send import NotSent
from eewfleet.access.roles import Role, assign, role_of
from eewfleet.diagnosis.contacts import ContactSpec, send_trial, shown_url
from eewfleet.models import ApiToken, ConfigurationChange, Contact, GapAcknowledgement, HistoryGap
from forecasts.models import SiteGrant
from receivers.admin.tokens import TokenAdmin
from receivers.runtime.language import Text, say
from receivers.runtime.vault import seal

admin.site.unregister([User, Group])
admin.site.site_header = admin.site.site_title = "eewfleet"
admin.site.index_title = Text("管理", "Administration")

_ROLES = {
    Role.STAFF: Text("防災担当者（担当する拠点だけ）", "Safety staff (their own sites only)"),
    Role.AUDITOR: Text("監査担当者（すべて閲覧、変更は不可）", "Auditor (reads all, changes nothing)"),
    Role.ADMIN: Text("管理者", "Admin"),
}


class RoleForm(forms.Form):
    role = forms.TypedChoiceField(
        label=Text("役割", "Role"), choices=_ROLES, coerce=Role, initial=Role.STAFF, widget=forms.RadioSelect
    )


class NewUserForm(AdminUserCreationForm, RoleForm):
    def clean_username(self) -> str:
        name = super().clean_username()
        # An earlier release let users be renamed, which left their old names free.
        if name and ConfigurationChange.objects.filter(model="auth.user", subject__iexact=name).exists():
            text = say(
                "この名前は以前に使われていて、履歴に残っています。",
                "Somebody had this name before, and the history keeps it.",
            )
            raise forms.ValidationError(text)
        return name


class UserForm(UserChangeForm, RoleForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["role"] = role_of(self.instance)

    def clean(self) -> dict[str, Any] | None:
        stays_admin = self.cleaned_data.get("role") is Role.ADMIN and self.cleaned_data.get("is_active")
        others = User.objects.filter(is_active=True, is_staff=True).exclude(pk=self.instance.pk)
        if self.initial["role"] is Role.ADMIN and not stays_admin and Role.ADMIN not in map(role_of, others):
            raise forms.ValidationError(say("最後の管理者は外せません。", "The last admin must stay one."))
        return super().clean()


class SiteGrantInline(admin.TabularInline):
    model = SiteGrant
    autocomplete_fields = ["site"]
    extra = 1


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin):
    form, add_form = UserForm, NewUserForm
    inlines = [SiteGrantInline]
    list_display = ["username", "email", "role", "is_active", "last_login"]
    list_filter = ["groups", "is_active"]
    fieldsets = [
        (None, {"fields": ["username", "password", "email", "last_name", "first_name", "role", "is_active"]})
    ]
    add_fieldsets = [
        (None, {"fields": ["username", "email", "role", "usable_password", "password1", "password2"]})
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        # The history names users, so a name stays one person's: it is neither changed nor deleted.
        return ["username"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        assign(form.instance, form.cleaned_data["role"])

    @admin.display(description=Text("役割", "role"))
    def role(self, user: User) -> str:
        role = role_of(user)
        return str(_ROLES[role]) if role else "—"


@admin.register(ApiToken)
class ApiTokenAdmin(TokenAdmin):
    list_display = ["user", "name", "created_at", "revoked_at"]
    list_select_related = ["user"]
    search_fields = ["user__username", "name"]
    autocomplete_fields = ["user"]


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
        for contact in map(ContactSpec._make, contacts.values_list(*ContactSpec._fields)):
            try:
                send_trial(contact)
            except NotSent as error:
                self.message_user(request, f"{contact.name}: {error}", messages.ERROR)
            else:
                self.message_user(request, say(f"{contact.name}: 送信しました。", f"{contact.name}: sent."))


class ReadOnlyAdmin(admin.ModelAdmin):
    """For records of the history, which nobody may add, change or delete."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission


@admin.register(ConfigurationChange)
class ConfigurationChangeAdmin(ReadOnlyAdmin):
    list_display = ("at", "author", "action", "kind", "subject", "before_and_after")
    fields = list_display
    list_filter = ["action", "model"]
    search_fields = ["author", "subject"]
    date_hierarchy = "at"
    ordering = ["-id"]

    @admin.display(description=Text("種類", "kind"))
    def kind(self, change: ConfigurationChange) -> str:
        try:
            return str(apps.get_model(change.model)._meta.verbose_name)
        except LookupError:
            return change.model

    @admin.display(description=Text("変更前と変更後", "before and after"))
    def before_and_after(self, change: ConfigurationChange) -> str:
        rows = (
            (_label(change.model, name), *("—" if value in (None, "", []) else value for value in pair))
            for name, pair in change.fields.items()
        )
        return format_html_join("", "<div>{}: {} → <strong>{}</strong></div>", rows)


def _label(model: str, field: str) -> str:
    with suppress(LookupError, FieldDoesNotExist):
        return str(getattr(apps.get_model(model)._meta.get_field(field), "verbose_name", field))
    return field


@admin.register(HistoryGap)
class HistoryGapAdmin(ReadOnlyAdmin):
    list_display = ("until", "loss", "acknowledged")
    fields = list_display
    list_select_related = ["acknowledgement"]
    ordering = ["-id"]
    actions = ["acknowledge"]

    def has_acknowledge_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("eewfleet.add_gapacknowledgement")

    @admin.display(description=Text("失われたもの", "what was lost"))
    def loss(self, gap: HistoryGap) -> str:
        return str(gap)

    @admin.display(description=Text("確認", "acknowledged by"))
    def acknowledged(self, gap: HistoryGap) -> str:
        return str(getattr(gap, "acknowledgement", "—"))

    @admin.action(description=Text("確認済みにする", "Acknowledge"), permissions=["acknowledge"])
    def acknowledge(self, request: HttpRequest, gaps: QuerySet[HistoryGap]) -> None:
        author = request.user.get_username()
        new = [GapAcknowledgement(gap=gap, author=author) for gap in gaps.filter(acknowledgement=None)]
        GapAcknowledgement.objects.bulk_create(new, ignore_conflicts=True)
        self.message_user(
            request, say(f"{len(new)} 件を確認済みにしました。", f"Gaps acknowledged: {len(new)}.")
        )
