from django.urls import path

from eewfleet.diagnosis import views

urlpatterns = [
    path("status/", views.status, name="status"),
    path("status/faults/", views.faults, name="faults"),
    path("status/availability/", views.availability_report, name="availability"),
]
