from django.dispatch import Signal

#: Sent, with `Site` as the sender and inside the transaction, for changes that bypass `save()`.
#: `author` is a user, or None for a command; `changes` is a list of `forecasts.sites.changes.SiteChange`.
sites_changed = Signal()
