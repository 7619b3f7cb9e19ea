from django.urls import re_path

from alerts.displays.fronts import front_radii

urlpatterns = [re_path(r"^fronts/(?P<depth_km>[0-9]{1,3})/$", front_radii)]
