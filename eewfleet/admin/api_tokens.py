from django.contrib import admin

from eewfleet.models import ApiToken
from receivers.admin.tokens import TokenAdmin


@admin.register(ApiToken)
class ApiTokenAdmin(TokenAdmin):
    list_display = ["user", "name", "created_at", "revoked_at"]
    list_select_related = ["user"]
    search_fields = ["user__username", "name"]
    autocomplete_fields = ["user"]
