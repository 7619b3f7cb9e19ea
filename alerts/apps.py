from django.apps import AppConfig

from receivers.language import say_lazy


class AlertsConfig(AppConfig):
    name = "alerts"
    verbose_name = say_lazy("報知", "Alerting")
