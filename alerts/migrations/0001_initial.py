import uuid

import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("forecasts", "0001_initial"),
        ("receivers", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ComparisonMark",
            fields=[
                ("name", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("value", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="FleetVersion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(max_length=64, unique=True)),
                (
                    "site_ids",
                    django.contrib.postgres.fields.ArrayField(base_field=models.IntegerField(), size=None),
                ),
                (
                    "settings_ids",
                    django.contrib.postgres.fields.ArrayField(base_field=models.IntegerField(), size=None),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("title", models.CharField(max_length=100, verbose_name="title")),
                ("body", models.TextField(blank=True, max_length=500, verbose_name="text")),
                ("until", models.DateTimeField(verbose_name="shown until")),
                (
                    "groups",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=100),
                        blank=True,
                        default=list,
                        size=None,
                        verbose_name="groups",
                    ),
                ),
                (
                    "site_codes",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=64),
                        blank=True,
                        default=list,
                        size=None,
                        verbose_name="sites",
                    ),
                ),
                (
                    "opt_in",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "None"),
                            ("training", "Ask whether to take part in training"),
                            ("test", "Ask whether to take tests"),
                        ],
                        max_length=10,
                        verbose_name="question",
                    ),
                ),
            ],
            options={
                "verbose_name": "notice",
                "verbose_name_plural": "notices",
                "ordering": ["-until"],
            },
        ),
        migrations.CreateModel(
            name="ObservedRevision",
            fields=[
                ("id", models.PositiveSmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("revision", models.UUIDField(default=uuid.uuid4)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ServerRun",
            fields=[
                ("server", models.CharField(max_length=300, primary_key=True, serialize=False)),
                ("last_seen", models.DateTimeField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Sound",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "use",
                    models.CharField(
                        choices=[
                            ("chime", "The chime that opens an alert"),
                            ("warning", "The chime when JMA's warning covers the site"),
                            ("arrival", "The sound at the expected arrival"),
                        ],
                        max_length=10,
                        unique=True,
                        verbose_name="use",
                    ),
                ),
                ("file_name", models.CharField(editable=False, max_length=255, verbose_name="file name")),
                ("seconds", models.FloatField(editable=False, verbose_name="length (s)")),
                ("content", models.BinaryField()),
            ],
            options={
                "verbose_name": "sound",
                "verbose_name_plural": "sounds",
            },
        ),
        migrations.CreateModel(
            name="Answer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("event_id", models.CharField(db_index=True, max_length=64)),
                ("status", models.CharField(max_length=4)),
                ("note", models.CharField(blank=True, max_length=500)),
                ("author", models.CharField(max_length=200)),
                ("answered_at", models.DateTimeField()),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="answers",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="DisplayToken",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created at")),
                ("revoked_at", models.DateTimeField(editable=False, null=True, verbose_name="revoked at")),
                ("name", models.CharField(blank=True, max_length=100, verbose_name="display's name")),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="display_tokens",
                        to="forecasts.site",
                        verbose_name="site",
                    ),
                ),
            ],
            options={
                "verbose_name": "display token",
                "verbose_name_plural": "display tokens",
            },
        ),
        migrations.CreateModel(
            name="Drill",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("event_id", models.CharField(max_length=64, unique=True)),
                (
                    "mode",
                    models.CharField(choices=[("training", "Training"), ("test", "Test")], max_length=10),
                ),
                ("title_ja", models.CharField(max_length=200)),
                ("title_en", models.CharField(max_length=200)),
                ("script", models.TextField()),
                ("duration", models.DurationField()),
                (
                    "site_codes",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=64), null=True, size=None
                    ),
                ),
                ("equipment", models.JSONField(default=list)),
                ("drives_outputs", models.BooleanField(default=False)),
                ("author", models.CharField(max_length=200)),
                ("created_at", models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                ("scheduled_for", models.DateTimeField(null=True)),
                ("taken", models.BooleanField(default=False)),
                ("started_at", models.DateTimeField(null=True)),
                ("missed", models.BooleanField(default=False)),
                ("stopped_at", models.DateTimeField(null=True)),
                ("stopped_by", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "verbose_name": "drill",
                "verbose_name_plural": "drills",
                "default_permissions": ("add", "change", "view"),
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("mode__in", ["training", "test"])), name="drill_never_real"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Evaluation",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("decided_at", models.DateTimeField(db_index=True)),
                ("server", models.CharField(max_length=300)),
                ("set_aside", models.SmallIntegerField(null=True)),
                (
                    "report",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="evaluation",
                        to="receivers.storedreport",
                    ),
                ),
                (
                    "fleet",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="alerts.fleetversion",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Handling",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("event_id", models.CharField(db_index=True, max_length=64)),
                ("author", models.CharField(max_length=200)),
                ("handled_at", models.DateTimeField()),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="handlings",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Installation",
            fields=[
                (
                    "id",
                    models.PositiveSmallIntegerField(
                        default=1, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "relay_area_values",
                    models.BooleanField(
                        default=False,
                        help_text="No forecast is computed for any site. This is for serving others without a forecasting licence.",
                        verbose_name="relay JMA's area values at every site",
                    ),
                ),
                (
                    "licence_holder",
                    models.CharField(
                        blank=True,
                        help_text="Shown on the displays, with the number.",
                        max_length=200,
                        verbose_name="forecasting licence holder",
                    ),
                ),
                (
                    "licence_number",
                    models.CharField(blank=True, max_length=100, verbose_name="licence number"),
                ),
            ],
            options={
                "verbose_name": "installation settings",
                "verbose_name_plural": "installation settings",
                "permissions": [("act_at_site", "Can answer, confirm outputs and opt in for visible sites")],
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_installation")
                ],
            },
        ),
        migrations.CreateModel(
            name="Output",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("modbus", "Contact (Modbus TCP)"),
                            ("patlite", "Signal tower (PATLITE)"),
                            ("mqtt", "MQTT"),
                            ("webhook", "Webhook"),
                            ("notify", "E-mail or chat"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("sealed_url", models.TextField(editable=False)),
                ("address", models.CharField(editable=False, max_length=400, verbose_name="address")),
                ("sealed_secret", models.TextField(blank=True, editable=False)),
                (
                    "body",
                    models.CharField(
                        choices=[("json", "JSON"), ("cap", "CAP 1.2")],
                        default="json",
                        max_length=4,
                        verbose_name="body",
                    ),
                ),
                ("enabled", models.BooleanField(default=True, verbose_name="enabled")),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("alert", "The alert"),
                            ("prepare", "The prepare stage and the alert"),
                            ("cancellation", "Cancellation only"),
                        ],
                        default="alert",
                        max_length=12,
                        verbose_name="acts on",
                    ),
                ),
                ("drills_only", models.BooleanField(default=False, verbose_name="drills only")),
                (
                    "min_intensity",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "None"),
                            ("1", "1"),
                            ("2", "2"),
                            ("3", "3"),
                            ("4", "4"),
                            ("5-", "5-"),
                            ("5+", "5+"),
                            ("6-", "6-"),
                            ("6+", "6+"),
                            ("7", "7"),
                        ],
                        max_length=2,
                        verbose_name="intensity threshold",
                    ),
                ),
                (
                    "min_long_period_class",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        choices=[(None, "None"), (1, "1"), (2, "2"), (3, "3"), (4, "4")],
                        null=True,
                        verbose_name="long-period class threshold",
                    ),
                ),
                ("warning_only", models.BooleanField(default=False, verbose_name="JMA warning only")),
                (
                    "seconds_before",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(300)],
                        verbose_name="seconds before arrival",
                    ),
                ),
                (
                    "pulse_s",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(600),
                        ],
                        verbose_name="pulse (s)",
                    ),
                ),
                ("once", models.BooleanField(default=False, verbose_name="once per earthquake")),
                (
                    "follows_cancellation",
                    models.BooleanField(default=True, verbose_name="follow cancellations"),
                ),
                ("operator", models.BooleanField(default=False, verbose_name="wait for an operator")),
                ("days", models.CharField(default="1234567", max_length=7, verbose_name="days")),
                ("hours_from", models.TimeField(blank=True, null=True, verbose_name="from")),
                ("hours_until", models.TimeField(blank=True, null=True, verbose_name="until")),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="outputs",
                        to="forecasts.site",
                        verbose_name="site",
                    ),
                ),
            ],
            options={
                "verbose_name": "output",
                "verbose_name_plural": "outputs",
                "ordering": ["site__code", "name", "id"],
            },
        ),
        migrations.CreateModel(
            name="OutputAttempt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("output_id", models.IntegerField(db_index=True)),
                ("name", models.CharField(max_length=100)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("modbus", "Contact (Modbus TCP)"),
                            ("patlite", "Signal tower (PATLITE)"),
                            ("mqtt", "MQTT"),
                            ("webhook", "Webhook"),
                            ("notify", "E-mail or chat"),
                        ],
                        max_length=10,
                    ),
                ),
                ("address", models.CharField(max_length=400)),
                ("mode", models.CharField(max_length=10)),
                ("event_id", models.CharField(db_index=True, max_length=64)),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("on", "On"),
                            ("off", "Off"),
                            ("press", "Operator's press"),
                            ("prepare", "Prepare message"),
                            ("alert", "Alert message"),
                            ("rise", "Rise message"),
                            ("cancel", "Cancellation message"),
                            ("observed", "Observed intensity"),
                            ("correction", "Correction of the observed intensity"),
                            ("withdrawal", "Withdrawal of the observed intensity"),
                            ("trial", "Trial message"),
                        ],
                        max_length=12,
                    ),
                ),
                ("succeeded", models.BooleanField()),
                ("detail", models.CharField(blank=True, max_length=300)),
                ("by", models.CharField(blank=True, max_length=200)),
                ("at", models.DateTimeField()),
                ("duration_ms", models.PositiveIntegerField()),
                ("server", models.CharField(max_length=300)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="output_attempts",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="PastEvent",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("mode", models.CharField(max_length=10)),
                ("event_id", models.CharField(max_length=64)),
                ("began_at", models.DateTimeField(db_index=True)),
                ("stale", models.BooleanField(default=True)),
                ("error", models.TextField(blank=True)),
                ("name", models.CharField(blank=True, max_length=100)),
                ("source", models.JSONField(null=True)),
                ("public", models.BooleanField(default=False)),
                ("early_warnings", models.PositiveIntegerField(default=0)),
                ("warned", models.BooleanField(default=False)),
                ("cancelled", models.BooleanField(default=False)),
                ("imported", models.BooleanField(default=False)),
                ("came_late", models.BooleanField(default=False)),
                ("max_forecast", models.SmallIntegerField(null=True)),
                ("max_observed", models.SmallIntegerField(null=True)),
                ("listed_from", models.SmallIntegerField(null=True)),
                ("withdrawn", models.BooleanField(default=False)),
                ("unplaced_stations", models.PositiveIntegerField(default=0)),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        condition=models.Q(("stale", True)), fields=["began_at"], name="stale_events"
                    )
                ],
                "constraints": [models.UniqueConstraint(fields=("event_id", "mode"), name="one_past_event")],
            },
        ),
        migrations.CreateModel(
            name="SiteSettings",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("values", models.JSONField()),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "evaluation_id",
                        "site_id",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("action", models.SmallIntegerField()),
                ("reason", models.SmallIntegerField()),
                ("method", models.SmallIntegerField()),
                ("intensity", models.SmallIntegerField(null=True)),
                ("or_more", models.BooleanField()),
                ("long_period_class", models.SmallIntegerField(null=True)),
                ("warning", models.BooleanField()),
                ("value", models.FloatField(null=True)),
                ("arrival", models.DateTimeField(null=True)),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="decisions",
                        to="forecasts.site",
                    ),
                ),
                (
                    "evaluation",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="decisions",
                        to="alerts.evaluation",
                    ),
                ),
                (
                    "settings",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="alerts.sitesettings",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("event_id", models.CharField(max_length=64)),
                ("revision", models.PositiveIntegerField()),
                ("stage", models.CharField(max_length=10)),
                ("display", models.CharField(max_length=200)),
                ("display_name", models.CharField(blank=True, max_length=200)),
                ("issued_at", models.DateTimeField()),
                ("decided_at", models.DateTimeField()),
                ("shown_at", models.DateTimeField()),
                ("sounded", models.BooleanField()),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("event_id", "mode", "site", "revision", "display"),
                        name="one_delivery_per_display",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="DisplayChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("display", models.CharField(max_length=200)),
                ("server", models.CharField(max_length=300)),
                ("state", models.CharField(max_length=7)),
                ("changed_at", models.DateTimeField()),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="display_changes",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
                "indexes": [models.Index(fields=["site", "changed_at"], name="display_changes_by_site")],
            },
        ),
        migrations.CreateModel(
            name="NoticeReply",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("accepted", models.BooleanField()),
                ("author", models.CharField(max_length=200)),
                ("replied_at", models.DateTimeField()),
                ("displaced", models.BooleanField(default=False)),
                ("displaced_until", models.DateTimeField(null=True)),
                (
                    "notice",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="replies",
                        to="alerts.notice",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="forecasts.site"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("notice", "site"), name="one_reply_per_site")
                ],
            },
        ),
        migrations.CreateModel(
            name="EventThread",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("key", models.CharField(max_length=64)),
                ("began_at", models.DateTimeField(db_index=True)),
                (
                    "report_ids",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                ),
                ("summary", models.JSONField()),
                (
                    "event",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="threads",
                        to="alerts.pastevent",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("key", "mode"), name="one_thread_per_key")],
            },
        ),
        migrations.CreateModel(
            name="SiteOutcome",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "event_id", "site_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("began_at", models.DateTimeField()),
                ("group", models.CharField(max_length=100)),
                ("latitude", models.FloatField()),
                ("longitude", models.FloatField()),
                ("evaluated", models.BooleanField()),
                ("forecast", models.SmallIntegerField(null=True)),
                ("forecast_or_more", models.BooleanField()),
                ("last_forecast", models.SmallIntegerField(null=True)),
                ("bare_forecast", models.FloatField(null=True)),
                ("alerted_at", models.DateTimeField(null=True)),
                ("lead_s", models.FloatField(null=True)),
                ("shown_s", models.FloatField(null=True)),
                ("basis", models.CharField(max_length=10)),
                ("observed", models.SmallIntegerField(null=True)),
                ("observed_or_more", models.BooleanField()),
                ("place", models.CharField(max_length=200)),
                ("distance_km", models.FloatField(null=True)),
                ("observed_value", models.FloatField(null=True)),
                ("reported", models.SmallIntegerField(null=True)),
                ("threshold", models.SmallIntegerField()),
                ("verdict", models.CharField(max_length=16)),
                ("severity", models.SmallIntegerField()),
                (
                    "event",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="outcomes",
                        to="alerts.pastevent",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="outcomes",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["site", "began_at"], name="outcomes_of_site"),
                    models.Index(fields=["event", "-severity", "site"], name="outcomes_worst_first"),
                ],
            },
        ),
        migrations.CreateModel(
            name="Tally",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("began_at", models.DateTimeField()),
                ("group", models.CharField(max_length=100, null=True)),
                (
                    "counts",
                    django.contrib.postgres.fields.ArrayField(base_field=models.IntegerField(), size=None),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tallies",
                        to="alerts.pastevent",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "indexes": [models.Index(fields=["group", "began_at"], name="tallies_of_group")],
            },
        ),
    ]
