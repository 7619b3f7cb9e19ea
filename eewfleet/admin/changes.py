from contextlib import suppress

from django.apps import apps
from django.contrib import admin
from django.core.exceptions import FieldDoesNotExist
from django.utils.html import format_html_join

from eewfleet.admin.read_only import ReadOnlyAdmin
from eewfleet.models import ConfigurationChange
from receivers.runtime.language import Text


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
