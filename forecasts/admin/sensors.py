from django.contrib import admin

from forecasts.models import Sensor
from receivers.admin.tokens import TokenAdmin


@admin.register(Sensor)
class SensorAdmin(TokenAdmin):
    list_display = ["site", "name", "created_at", "revoked_at"]
    list_select_related = ["site"]
    search_fields = ["site__code", "site__name", "name"]
    autocomplete_fields = ["site"]
