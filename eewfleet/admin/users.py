from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import AdminUserCreationForm, UserChangeForm
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest

from eewfleet.access.roles import Role, assign, role_of
from eewfleet.models import ConfigurationChange
from forecasts.models import SiteGrant
from receivers.runtime.language import Text, say

_ROLES = {
    Role.STAFF: Text("防災担当者（担当する拠点だけ）", "Safety staff (their own sites only)"),
    Role.AUDITOR: Text("監査担当者（すべて閲覧、変更は不可）", "Auditor (reads all, changes nothing)"),
    Role.ADMIN: Text("管理者", "Admin"),
}


def _role_field() -> forms.TypedChoiceField:
    choices = [(role.value, label) for role, label in _ROLES.items()]
    return forms.TypedChoiceField(
        label=Text("役割", "Role"),
        choices=choices,
        coerce=Role,
        initial=Role.STAFF.value,
        widget=forms.RadioSelect,
    )


class NewUserForm(AdminUserCreationForm):
    role = _role_field()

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


class UserForm(UserChangeForm):
    role = _role_field()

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


admin.site.unregister([User, Group])
admin.site.site_header = admin.site.site_title = "eewfleet"
admin.site.index_title = Text("管理", "Administration")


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
