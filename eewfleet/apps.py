from importlib import import_module

from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class EewfleetConfig(AppConfig):
    name = "eewfleet"

    def ready(self) -> None:
        from eewfleet.access.change_log import start_logging
        from eewfleet.access.roles import define_roles

        # Makes ours the Celery app that the other apps' shared tasks are sent through.
        import_module("eewfleet.celery").app.set_default()
        start_logging()
        # Each app's permissions are made at its own signal, and this one comes after ours.
        post_migrate.connect(define_roles, apps.get_app_config("axes"))
