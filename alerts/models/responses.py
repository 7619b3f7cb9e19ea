"""What came back from the sites."""

from django.db import models


class Delivery(models.Model):
    """One display's confirmation that it has shown one action."""

    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="deliveries", db_index=False)
    mode = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64)
    #: Counts the site's actions for the event: 1 is the first.
    revision = models.PositiveIntegerField()
    stage = models.CharField(max_length=10)
    #: "kiosk:" and the token's id, or "user:" and the user's name.
    display = models.CharField(max_length=200)
    display_name = models.CharField(max_length=200, blank=True)
    #: Of the report that caused the action, by JMA's clock, to the second.
    issued_at = models.DateTimeField()
    decided_at = models.DateTimeField()
    #: When the confirmation reached the server, so an upper bound.
    shown_at = models.DateTimeField()
    sounded = models.BooleanField()

    class Meta:
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(
                fields=["event_id", "mode", "site", "revision", "display"], name="one_delivery_per_display"
            )
        ]


class Answer(models.Model):
    """A site's word after an event. A later one takes the place of an earlier one, which is kept."""

    SAFE, HELP = "safe", "help"

    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="answers")
    mode = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64, db_index=True)
    status = models.CharField(max_length=4)
    note = models.CharField(max_length=500, blank=True)
    #: As in Delivery.display.
    author = models.CharField(max_length=200)
    answered_at = models.DateTimeField()

    class Meta:
        default_permissions = ("view",)


class Handling(models.Model):
    """Somebody at the console has dealt with a site's call for help."""

    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="handlings")
    mode = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64, db_index=True)
    #: "user:" and the user's name.
    author = models.CharField(max_length=200)
    handled_at = models.DateTimeField()

    class Meta:
        default_permissions = ("view",)
