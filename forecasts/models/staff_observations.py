from django.db import models


class StaffObservation(models.Model):
    """An intensity that a person entered for a real event. A later one takes its place; both are kept."""

    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="staff_observations")
    event_id = models.CharField(max_length=64, db_index=True)
    #: Empty withdraws what was entered before.
    intensity = models.CharField(max_length=2, blank=True)
    note = models.CharField(max_length=500, blank=True)
    author = models.CharField(max_length=200)
    entered_at = models.DateTimeField()

    class Meta:
        default_permissions = ("view",)
