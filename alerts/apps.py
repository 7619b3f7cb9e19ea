from django.apps import AppConfig

from receivers.runtime.language import Text


class AlertsConfig(AppConfig):
    name = "alerts"
    verbose_name = Text("報知", "Alerting")
