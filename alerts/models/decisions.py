from django.contrib.postgres.fields import ArrayField
from django.db import models

from forecasts.sites.spec import SiteSpec


def _unchecked(to: str, related_name: str) -> models.ForeignKey:
    """A reference with no constraint and no index: either would triple the cost of a COPY."""
    return models.ForeignKey(
        to, models.PROTECT, related_name=related_name, db_constraint=False, db_index=False
    )


class SiteSettings(models.Model):
    """A site as a server process held it, with all that followed from the reference data."""

    id = models.AutoField(primary_key=True)
    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="+", db_constraint=False)
    digest = models.CharField(max_length=64, unique=True)
    values = models.JSONField()

    class Meta:
        default_permissions = ()

    def spec(self) -> SiteSpec:
        return SiteSpec.from_json(self.values)


class FleetVersion(models.Model):
    """The sites of a server process in its order, which is the order of the arrays in its journal."""

    digest = models.CharField(max_length=64, unique=True)
    site_ids = ArrayField(models.IntegerField())
    settings_ids = ArrayField(models.IntegerField())

    class Meta:
        default_permissions = ()


class Evaluation(models.Model):
    """One report's pass through the rules."""

    id = models.AutoField(primary_key=True)
    report = models.OneToOneField("receivers.StoredReport", models.PROTECT, related_name="evaluation")
    fleet = models.ForeignKey(FleetVersion, models.PROTECT, related_name="+", db_index=False)
    decided_at = models.DateTimeField(db_index=True)
    server = models.CharField(max_length=300)
    #: The Reason for which the whole report was set aside, if it was.
    set_aside = models.SmallIntegerField(null=True)

    class Meta:
        default_permissions = ()


class Decision(models.Model):
    """One site's forecast and decision for one report. There are millions, so they are numbers."""

    pk = models.CompositePrimaryKey("evaluation_id", "site_id")
    evaluation = _unchecked("alerts.Evaluation", "decisions")
    site = _unchecked("forecasts.Site", "decisions")
    settings = _unchecked("alerts.SiteSettings", "+")
    #: An Action, a Reason and a Method.
    action = models.SmallIntegerField()
    reason = models.SmallIntegerField()
    method = models.SmallIntegerField()
    #: The rank of the class.
    intensity = models.SmallIntegerField(null=True)
    or_more = models.BooleanField()
    long_period_class = models.SmallIntegerField(null=True)
    warning = models.BooleanField()
    value = models.FloatField(null=True)
    arrival = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ("view",)

    def long_period_or_more(self) -> bool:
        """Whether `long_period_class` is only a lower bound, which the report says of the site's sub-area."""
        if self.long_period_class is None:
            return False
        return any(
            area.get("long_period_or_more") and area["code"] == self.settings.values.get("area_code")
            for area in self.evaluation.report.content["areas"]
        )
