from django.urls import include, path, re_path

from alerts.history.views import accuracy, events, sites, telegrams, tuning

# An event id is any text, slashes too, so whatever else names a page goes before it.
_EVENT = r"(?P<mode>real|training|test)/(?P<event_id>[^\x00]{1,64}?)/"
_SITE = r"sites/(?P<code>[\w.-]{1,64})/"

_pages = [
    path("", events.event_list, name="events"),
    re_path(rf"^events/{_EVENT}{_SITE}$", sites.site_event),
    re_path(rf"^events/{_EVENT}$", events.event_page),
    re_path(rf"^map-data/{_EVENT}$", events.map_data),
    re_path(rf"^replay/{_EVENT}(?:{_SITE})?$", events.replay_page),
    re_path(rf"^replay-data/{_EVENT}$", events.replay_data),
    path("accuracy/", accuracy.accuracy, name="accuracy"),
    path("corrections/", tuning.corrections, name="corrections"),
    re_path(rf"^{_SITE}correction/$", tuning.accept_correction, name="accept_correction"),
    re_path(rf"^{_SITE}what-if/$", tuning.what_if_page, name="what_if"),
    re_path(rf"^{_SITE}outputs/$", sites.attempt_list, name="outputs"),
    path("telegrams/", telegrams.telegram_list, name="telegrams"),
    path("telegrams/<int:telegram_id>/", telegrams.telegram_page, name="telegram"),
    path("telegrams/<int:telegram_id>/raw/", telegrams.telegram_bytes, name="telegram_bytes"),
    re_path(
        r"^export/(?P<table>decisions|outcomes|accuracy)\.(?P<suffix>csv|xlsx)$",
        accuracy.download,
        name="export",
    ),
]
urlpatterns = [path("history/", include((_pages, "history")))]
