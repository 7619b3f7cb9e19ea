from django.apps import AppConfig

from receivers.runtime.language import Text


class ForecastsConfig(AppConfig):
    name = "forecasts"
    verbose_name = Text("拠点と予想", "Sites and forecasts")
