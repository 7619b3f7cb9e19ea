from django.contrib import admin
from django.urls import include, path, re_path

from eewfleet.api import views as api
from eewfleet.api.resources import RESOURCES
from eewfleet.diagnosis import views as diagnosis

urlpatterns = [
    path("", include("eewfleet.access.urls")),
    path("admin/", admin.site.urls),
    path("", include("alerts.console.urls")),
    path("", include("alerts.displays.urls")),
    path("", include("alerts.drills.urls")),
    path("", include("alerts.history.urls")),
    re_path(rf"^api/v1/(?P<name>{'|'.join(RESOURCES)})/?$", api.read),
    path("api/v1/openapi.json", api.describe),
    path("status/", diagnosis.status, name="status"),
    path("status/faults/", diagnosis.faults, name="faults"),
    path("status/availability/", diagnosis.availability_report, name="availability"),
]
