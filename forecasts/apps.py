from django.apps import AppConfig

from receivers.language import say_lazy


class ForecastsConfig(AppConfig):
    name = "forecasts"
    verbose_name = say_lazy("拠点と予想", "Sites and forecasts")
