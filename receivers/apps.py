from django.apps import AppConfig

from receivers.language import say_lazy


class ReceiversConfig(AppConfig):
    name = "receivers"
    verbose_name = say_lazy("受信", "Reception")
