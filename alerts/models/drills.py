from datetime import datetime, timedelta
from enum import StrEnum

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Now
from django.utils import timezone

from forecasts.models.sites import Site, SiteQuerySet
from receivers.runtime.language import Text, say

#: A drill that no server has started this long after its time is never played.
START_LIMIT = timedelta(seconds=10)
#: A site's hold may have been lengthened since the drill was planned, though never beyond this.
STOPPABLE_AFTER_END = timedelta(hours=1)


class State(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"
    CALLED_OFF = "called_off"
    MISSED = "missed"


class Drill(models.Model):
    """One test or training: its telegrams, its sites and what became of it. See docs/drills.md."""

    id = models.AutoField(primary_key=True)
    event_id = models.CharField(max_length=64, unique=True)
    mode = models.CharField(
        max_length=10, choices=[("training", Text("訓練", "Training")), ("test", Text("試験", "Test"))]
    )
    title_ja = models.CharField(max_length=200)
    title_en = models.CharField(max_length=200)
    #: Reports as JSON. Only the differences between their times count.
    script = models.TextField()
    #: Until the last site's alert is expected to end.
    duration = models.DurationField()
    #: None is every site.
    site_codes = ArrayField(models.CharField(max_length=64), null=True)
    #: The outputs that its confirmation named, if the author agreed to drive them.
    equipment = models.JSONField(default=list)
    #: A digest of each one's identity and whole URL. None for a test confirmed before these were kept.
    targets = models.JSONField(null=True)
    #: Dropped at the start if there is by then an output that was not named, or that leads elsewhere.
    drives_outputs = models.BooleanField(default=False)

    author = models.CharField(max_length=200)
    created_at = models.DateTimeField(db_default=Now())
    #: None is at once.
    scheduled_for = models.DateTimeField(null=True)
    #: Some server process has seen it.
    taken = models.BooleanField(default=False)
    started_at = models.DateTimeField(null=True)
    missed = models.BooleanField(default=False)
    stopped_at = models.DateTimeField(null=True)
    stopped_by = models.CharField(max_length=200, blank=True)

    class Meta:
        default_permissions = ("add", "change", "view")
        verbose_name = Text("訓練・試験", "drill")
        verbose_name_plural = Text("訓練・試験", "drills")
        constraints = [
            models.CheckConstraint(condition=models.Q(mode__in=["training", "test"]), name="drill_never_real")
        ]

    def __str__(self) -> str:
        return say(self.title_ja, self.title_en)

    @property
    def due_at(self) -> datetime:
        return self.scheduled_for or self.created_at

    @property
    def state(self) -> State:
        if self.stopped_at:
            return State.STOPPED if self.started_at else State.CALLED_OFF
        if self.started_at:
            return State.RUNNING if timezone.now() < self.started_at + self.duration else State.FINISHED
        return State.MISSED if self.missed else State.WAITING

    @property
    def is_recent(self) -> bool:
        """Still to come, or so lately played that screens may show it and answers come in."""
        if self.started_at:
            return timezone.now() < self.started_at + self.duration + STOPPABLE_AFTER_END
        return self.state is State.WAITING

    @property
    def stoppable(self) -> bool:
        return self.is_recent and not self.stopped_at

    def sites(self) -> SiteQuerySet:
        active = Site.objects.active()
        return active if self.site_codes is None else active.filter(code__in=self.site_codes)
