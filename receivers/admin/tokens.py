from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils import timezone

from receivers.models import IngestToken
from receivers.runtime.language import Text, say


class TokenAdmin(admin.ModelAdmin):
    """A token is made, shown once and revoked; it is never edited or deleted."""

    actions = ["revoke"]
    list_filter = [("revoked_at", admin.EmptyFieldListFilter)]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.get_fields(request), "created_at", "revoked_at"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if not change:
            obj.shown_once = obj.generate()
        super().save_model(request, obj, form, change)

    def response_add(
        self, request: HttpRequest, obj: Any, post_url_continue: str | None = None
    ) -> HttpResponse:
        # A page of its own: a message would leave the secret in a cookie or the session.
        context = self.admin_site.each_context(request) | {"opts": self.opts, "token": obj, "title": str(obj)}
        return TemplateResponse(request, "admin/token_created.html", context)

    @admin.action(
        description=Text("選択したトークンを失効させる", "Revoke the selected tokens"),
        permissions=["change"],
    )
    def revoke(self, request: HttpRequest, tokens: QuerySet) -> None:
        valid = list(tokens.filter(revoked_at=None))
        for token in valid:
            token.revoked_at = timezone.now()
            token.save(update_fields=["revoked_at"])
        self.message_user(request, say(f"{len(valid)} 件を失効させました。", f"Revoked {len(valid)}."))


@admin.register(IngestToken)
class IngestTokenAdmin(TokenAdmin):
    list_display = ["name", "created_at", "revoked_at"]
    search_fields = ["name"]
