from django.contrib import admin

from alerts.models import DisplayToken
from receivers.admin.tokens import TokenAdmin


@admin.register(DisplayToken)
class DisplayTokenAdmin(TokenAdmin):
    list_display = ["site", "name", "created_at", "revoked_at"]
    list_select_related = ["site"]
    search_fields = ["site__code", "site__name", "name"]
    raw_id_fields = ["site"]
