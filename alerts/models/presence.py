"""When each kiosk could alert. A server process speaks only for its own sockets, and only while it lives."""

from django.db import models


class DisplayChange(models.Model):
    """From this time on, one server process had one kiosk in this state."""

    ONLINE, MUTE, OFFLINE = "online", "mute", "offline"

    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="display_changes", db_index=False)
    #: As in Delivery.display.
    display = models.CharField(max_length=200)
    server = models.CharField(max_length=300)
    state = models.CharField(max_length=7)
    changed_at = models.DateTimeField()

    class Meta:
        default_permissions = ("view",)
        indexes = [models.Index(fields=["site", "changed_at"], name="display_changes_by_site")]


class ServerRun(models.Model):
    """A server process's last sign of life, which ends the states that it had recorded."""

    server = models.CharField(max_length=300, primary_key=True)
    last_seen = models.DateTimeField()

    class Meta:
        default_permissions = ()
