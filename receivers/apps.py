from django.apps import AppConfig

from receivers.runtime.language import Text


class ReceiversConfig(AppConfig):
    name = "receivers"
    verbose_name = Text("受信", "Reception")
