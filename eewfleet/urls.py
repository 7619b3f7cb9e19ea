from importlib import import_module
from pkgutil import iter_modules

from django.contrib import admin
from django.urls import include, path


def _register_admin_pages() -> None:
    """Import every module of our apps' admin packages, in place of Django's autodiscovery."""
    import_module("django.contrib.auth.admin")
    for app in ("receivers", "forecasts", "alerts", "eewfleet"):
        for module in iter_modules(import_module(f"{app}.admin").__path__):
            import_module(f"{app}.admin.{module.name}")


_register_admin_pages()

urlpatterns = [
    path("", include("eewfleet.access.urls")),
    path("admin/", admin.site.urls),
    path("", include("alerts.console.urls")),
    path("", include("alerts.displays.urls")),
    path("", include("alerts.drills.urls")),
    path("", include("alerts.history.urls")),
    path("", include("eewfleet.api.urls")),
    path("", include("eewfleet.diagnosis.urls")),
]
