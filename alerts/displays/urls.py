from django.urls import path, re_path

from alerts.displays import views

urlpatterns = [
    re_path(r"^sites/(?P<code>[\w.-]+)/$", views.display, name="display"),
    re_path(r"^sites/(?P<code>[\w.-]+)/admission/$", views.admission),
    path("pair/", views.pair, name="pair"),
    path("sounds/<slug:name>/", views.sound, name="display_sound"),
    re_path(r"^fronts/(?P<depth_km>[0-9]{1,3})/$", views.front_radii),
]
