"""What is derived from the history. All of it can be rebuilt, and none of it holds a fact in place."""

from uuid import uuid4

import msgspec
from django.contrib.postgres.fields import ArrayField
from django.db import models

from forecasts.observations.matching import Basis, Observation
from receivers.reports import Source


class PastEvent(models.Model):
    """One earthquake, or one drill, under however many event ids it was reported."""

    id = models.AutoField(primary_key=True)
    mode = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64)
    began_at = models.DateTimeField(db_index=True)
    #: Something has happened since it was last compared.
    stale = models.BooleanField(default=True)
    #: Why the last comparison failed; empty when it did not.
    error = models.TextField(blank=True)
    name = models.CharField(max_length=100, blank=True)
    source = models.JSONField(null=True)
    #: Some report came from outside the company, so anyone who is signed in may see it.
    public = models.BooleanField(default=False)
    early_warnings = models.PositiveIntegerField(default=0)
    warned = models.BooleanField(default=False)
    cancelled = models.BooleanField(default=False)
    #: It was put into the history after the fact, so nobody was alerted.
    imported = models.BooleanField(default=False)
    #: It came live without any early warning. Those that it has were imported, and count for nothing.
    warnings_imported = models.BooleanField(default=False, db_default=False)
    #: Its early warnings all came too long after their issue to be acted on.
    came_late = models.BooleanField(default=False)
    #: Ranks of the largest classes anywhere, as JMA reported them.
    max_forecast = models.SmallIntegerField(null=True)
    max_observed = models.SmallIntegerField(null=True)
    #: The rank from which the observed reports in force list places.
    listed_from = models.SmallIntegerField(null=True)
    #: There were observed intensities, and none of them stands.
    withdrawn = models.BooleanField(default=False)
    #: Reporting stations that the loaded list lacks.
    unplaced_stations = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["event_id", "mode"], name="one_past_event")]
        indexes = [models.Index(fields=["began_at"], condition=models.Q(stale=True), name="stale_events")]

    def hypocentre(self) -> Source:
        return msgspec.convert(self.source or {}, Source)


class EventThread(models.Model):
    """The reports under one event id."""

    event = models.ForeignKey(PastEvent, models.SET_NULL, null=True, related_name="threads")
    mode = models.CharField(max_length=10)
    key = models.CharField(max_length=64)
    began_at = models.DateTimeField(db_index=True)
    report_ids = ArrayField(models.BigIntegerField())
    #: A forecasts.observations.threads.Thread.
    summary = models.JSONField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["key", "mode"], name="one_thread_per_key")]


class SiteOutcome(models.Model):
    """One event at one site. A site where nothing was forecast, done or observed has no row."""

    pk = models.CompositePrimaryKey("event_id", "site_id")
    event = models.ForeignKey(PastEvent, models.CASCADE, "outcomes", db_constraint=False, db_index=False)
    site = models.ForeignKey(
        "forecasts.Site", models.CASCADE, "outcomes", db_constraint=False, db_index=False
    )
    mode = models.CharField(max_length=10)
    began_at = models.DateTimeField()
    #: These three as they were at the time.
    group = models.CharField(max_length=100)
    latitude = models.FloatField()
    longitude = models.FloatField()
    #: Some report was decided for the site.
    evaluated = models.BooleanField()
    #: Intensities are ranks. This is the highest that any report gave.
    forecast = models.SmallIntegerField(null=True)
    forecast_or_more = models.BooleanField()
    last_forecast = models.SmallIntegerField(null=True)
    #: The hypocentre method's value without the site's ground and correction.
    bare_forecast = models.FloatField(null=True)
    alerted_at = models.DateTimeField(null=True)
    #: From the alert to the arrival as last forecast.
    lead_s = models.FloatField(null=True)
    #: From the alert to the first display's confirmation.
    shown_s = models.FloatField(null=True)
    #: The fields of an Observation.
    basis = models.CharField(max_length=10)
    observed = models.SmallIntegerField(null=True)
    observed_or_more = models.BooleanField()
    place = models.CharField(max_length=200)
    distance_km = models.FloatField(null=True)
    observed_value = models.FloatField(null=True)
    #: What JMA's reports give, even where a sensor or a person overrides it.
    reported = models.SmallIntegerField(null=True)
    threshold = models.SmallIntegerField()
    verdict = models.CharField(max_length=16)
    #: The worst shaken sort last.
    severity = models.SmallIntegerField()

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(fields=["site", "began_at"], name="outcomes_of_site"),
            models.Index(fields=["event", "-severity", "site"], name="outcomes_worst_first"),
        ]

    def observation(self) -> Observation:
        found = self.observed, self.observed_or_more, self.place, self.distance_km, self.observed_value
        return Observation(Basis(self.basis), *found)


class Tally(models.Model):
    """An event's outcomes counted for one group, or with none for the whole fleet."""

    event = models.ForeignKey(PastEvent, models.CASCADE, related_name="tallies")
    mode = models.CharField(max_length=10)
    began_at = models.DateTimeField()
    group = models.CharField(max_length=100, null=True)
    #: In the order of alerts.history.measures.MEASURES.
    counts = ArrayField(models.IntegerField())

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["group", "began_at"], name="tallies_of_group")]


class ComparisonMark(models.Model):
    """How far one kind of fact has been compared."""

    name = models.CharField(primary_key=True, max_length=64)
    value = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()


class ObservedRevision(models.Model):
    """At most one row, rewritten when a recent observation changes, so servers watch nothing larger."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    revision = models.UUIDField(default=uuid4)

    class Meta:
        default_permissions = ()
