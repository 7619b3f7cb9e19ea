from importlib import import_module
from pkgutil import iter_modules

from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate

from receivers.runtime.language import Text


class EewfleetConfig(AppConfig):
    name = "eewfleet"
    verbose_name = Text("システム", "System")

    def ready(self) -> None:
        from eewfleet.access.change_log import start_logging
        from eewfleet.access.roles import define_roles
        from eewfleet.archive.guards import install_guards

        # Makes ours the Celery app that the other apps' shared tasks are sent through.
        import_module("eewfleet.celery").app.set_default()
        start_logging()
        # In place of Django's autodiscovery, which would import leaflet.admin and so need GDAL.
        for package in ("receivers.admin", "forecasts.admin", "alerts.admin", "eewfleet.admin"):
            for module in iter_modules(getattr(import_module(package), "__path__", [])):
                import_module(f"{package}.{module.name}")
        # Each app's permissions are made at its own signal, and this one comes after ours.
        post_migrate.connect(define_roles, apps.get_app_config("axes"))
        post_migrate.connect(install_guards, self)
