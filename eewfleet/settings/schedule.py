"""The tasks that beat starts."""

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
