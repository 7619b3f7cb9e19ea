from importlib import import_module
from pkgutil import iter_modules

from django.contrib import admin
from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.urls import include, path
from django.views.i18n import set_language


def _register_admin_pages() -> None:
    """Import every module of our apps' admin packages, in place of Django's autodiscovery."""
    import_module("django.contrib.auth.admin")
    for app in ("receivers", "forecasts", "alerts", "eewfleet"):
        for module in iter_modules(import_module(f"{app}.admin").__path__):
            import_module(f"{app}.admin.{module.name}")


_register_admin_pages()

urlpatterns = [
    path("login/", auth_views.LoginView.as_view(), name="login"),
    path("logout/", auth_views.LogoutView.as_view(), name="logout"),
    path("password/", auth_views.PasswordChangeView.as_view(success_url="/"), name="password_change"),
    path("language/", login_not_required(set_language), name="set_language"),
    path("admin/", admin.site.urls),
    path("", include("alerts.console.urls")),
    path("", include("alerts.displays.urls")),
    path("", include("alerts.drills.urls")),
    path("", include("alerts.history.urls")),
    path("", include("eewfleet.diagnosis.urls")),
]
