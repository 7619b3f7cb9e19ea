from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from alerts.models import DisplayToken
from receivers.admin.tokens import TokenAdmin


@admin.register(DisplayToken)
class DisplayTokenAdmin(TokenAdmin):
    list_display = ["site", "name", "created_at", "revoked_at"]
    list_select_related = ["site"]
    search_fields = ["site__code", "site__name", "name"]
    raw_id_fields = ["site"]

    def response_add(
        self, request: HttpRequest, obj: Any, post_url_continue: str | None = None
    ) -> HttpResponse:
        response: Any = super().response_add(request, obj, post_url_continue)
        response.template_name = "displays/token_created.html"
        return response
