from django.urls import path, re_path

from alerts.displays import pages
from alerts.displays.fronts import front_radii
from alerts.displays.pairing import pair

urlpatterns = [
    path("sites/<str:code>/", pages.display, name="display"),
    path("sites/<str:code>/admission/", pages.admission),
    path("pair/", pair, name="pair"),
    path("sounds/<slug:name>/", pages.sound, name="display_sound"),
    re_path(r"^fronts/(?P<depth_km>[0-9]{1,3})/$", front_radii),
]
