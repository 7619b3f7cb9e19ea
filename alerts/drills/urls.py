from django.urls import include, path, re_path

from alerts.drills import views

_pages = [
    path("", views.drill_list, name="list"),
    path("new/", views.new_drill, name="new"),
    path("demo/", views.play_demo, name="demo"),
    path("<int:drill_id>/", views.drill_page, name="drill"),
    path("<int:drill_id>/stop/", views.stop_drill, name="stop"),
    path("preview/", views.choose_site, name="choose_site"),
    re_path(r"^preview/(?P<code>[\w.-]{1,64})/$", views.preview, name="preview"),
]
urlpatterns = [path("drills/", include((_pages, "drills")))]
