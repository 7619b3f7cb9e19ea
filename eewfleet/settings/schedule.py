"""Celery's tasks beyond each app's `tasks` module, and those that beat starts."""

CELERY_IMPORTS = [
    "alerts.history.tasks",
    "eewfleet.diagnosis.tasks",
    "eewfleet.keeping.tasks",
    "receivers.feeds.tasks",
]

_EVERY_S = {
    "alerts.history.tasks.compare_pending": 30,
    "eewfleet.diagnosis.tasks.show_sign_of_life": 5,
    "eewfleet.keeping.tasks.archive_old_years": 3600,
    "eewfleet.keeping.tasks.seal_history": 10,
    "receivers.feeds.tasks.poll_atom_feeds": 60,
}
# One that has waited for its whole interval is about to be followed by the next.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in _EVERY_S.items()
}
