from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from alerts.models import Installation


@admin.register(Installation)
class InstallationAdmin(admin.ModelAdmin):
    list_display = ["__str__", "relay_area_values", "licence_holder", "licence_number"]

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_delete_permission = has_add_permission

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if self.has_change_permission(request):
            Installation.objects.get_or_create()
        return super().changelist_view(request, extra_context)
