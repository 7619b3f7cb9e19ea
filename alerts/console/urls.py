from django.urls import path

from alerts.console.views import console

urlpatterns = [path("", console, name="console")]
