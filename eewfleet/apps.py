from importlib import import_module

from django.apps import AppConfig


class EewfleetConfig(AppConfig):
    name = "eewfleet"

    def ready(self) -> None:
        # Makes ours the Celery app that the other apps' shared tasks are sent through.
        import_module("eewfleet.celery").app.set_default()
