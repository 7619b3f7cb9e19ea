"""What the company observes itself: with its sensors, and by its staff."""

from django.db import models

from forecasts.models.sites import Site
from receivers.models.tokens import Token
from receivers.runtime.language import Text


class Sensor(Token):
    """One of the company's own seismometers, at a site. Its token is its identity."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="sensors", verbose_name=Text("拠点", "site"))
    name = models.CharField(Text("名前", "name"), max_length=60, blank=True)

    class Meta:
        verbose_name = Text("地震計", "sensor")
        verbose_name_plural = Text("地震計", "sensors")

    def __str__(self) -> str:
        return f"{self.site} {self.name}".strip()


class SensorPeak(models.Model):
    """The strongest shaking that a sensor has felt in an event so far: a new row whenever it rises."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="sensor_peaks")
    sensor = models.ForeignKey(Sensor, models.PROTECT, related_name="peaks")
    #: JMA's when it has reported the earthquake; else our own, which starts with "S".
    event_id = models.CharField(max_length=64, db_index=True)
    #: Instrumental intensity at the surface.
    value = models.FloatField()
    measured_at = models.DateTimeField()

    class Meta:
        default_permissions = ("view",)


class StaffObservation(models.Model):
    """An intensity that a person entered for a real event. A later one takes its place; both are kept."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="staff_observations")
    event_id = models.CharField(max_length=64, db_index=True)
    #: Empty withdraws what was entered before.
    intensity = models.CharField(max_length=2, blank=True)
    note = models.CharField(max_length=500, blank=True)
    author = models.CharField(max_length=200)
    entered_at = models.DateTimeField()

    class Meta:
        default_permissions = ("view",)
