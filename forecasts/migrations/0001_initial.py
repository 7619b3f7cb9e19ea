import uuid

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="AmplificationTile",
            fields=[
                ("primary_mesh", models.PositiveSmallIntegerField(primary_key=True, serialize=False)),
                ("known_cells", models.PositiveIntegerField()),
                ("packed", models.BinaryField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="AreaOutline",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=3)),
                ("name", models.CharField(max_length=100)),
                ("west", models.FloatField()),
                ("south", models.FloatField()),
                ("east", models.FloatField()),
                ("north", models.FloatField()),
                ("shape", models.BinaryField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ListedStation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("travel_times", "travel times"),
                            ("outlines", "sub-area polygons"),
                            ("area_names", "sub-area names"),
                            ("intensity_stations", "intensity stations"),
                            ("retired_stations", "retired intensity stations"),
                            ("realtime_stations", "real-time stations"),
                            ("amplification", "amplification"),
                        ],
                        db_index=True,
                        max_length=20,
                    ),
                ),
                ("code", models.CharField(blank=True, max_length=7)),
                ("name", models.CharField(blank=True, max_length=100)),
                ("latitude", models.FloatField()),
                ("longitude", models.FloatField()),
                ("area_code", models.CharField(blank=True, max_length=3)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ReferenceLoad",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("files", "Uploaded files"),
                            ("jma", "JMA's site"),
                            ("jshis", "J-SHIS's API"),
                        ],
                        max_length=8,
                    ),
                ),
                ("requested_by", models.CharField(max_length=150)),
                ("requested_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("language", models.CharField(default="ja", max_length=10)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Waiting"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        default="queued",
                        max_length=8,
                    ),
                ),
                ("message", models.TextField(blank=True)),
                ("percent", models.PositiveSmallIntegerField(default=0)),
                ("heard_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["-id"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ReferenceSet",
            fields=[
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("travel_times", "travel times"),
                            ("outlines", "sub-area polygons"),
                            ("area_names", "sub-area names"),
                            ("intensity_stations", "intensity stations"),
                            ("retired_stations", "retired intensity stations"),
                            ("realtime_stations", "real-time stations"),
                            ("amplification", "amplification"),
                        ],
                        max_length=20,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("source", models.TextField()),
                ("count", models.PositiveIntegerField()),
                ("loaded_at", models.DateTimeField(auto_now=True)),
                ("revision", models.UUIDField(default=uuid.uuid4)),
            ],
            options={
                "verbose_name": "reference data",
                "verbose_name_plural": "reference data",
                "default_permissions": ("view", "change"),
            },
        ),
        migrations.CreateModel(
            name="Sensor",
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
                ("name", models.CharField(blank=True, max_length=60, verbose_name="name")),
            ],
            options={
                "verbose_name": "sensor",
                "verbose_name_plural": "sensors",
            },
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                (
                    "code",
                    models.CharField(
                        max_length=64,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A\\w[\\w.-]*\\Z", "Use only letters, digits, _, - and ."
                            )
                        ],
                        verbose_name="code",
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "latitude",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(20),
                            django.core.validators.MaxValueValidator(46),
                        ],
                        verbose_name="latitude",
                    ),
                ),
                (
                    "longitude",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(122),
                            django.core.validators.MaxValueValidator(154),
                        ],
                        verbose_name="longitude",
                    ),
                ),
                ("group", models.CharField(blank=True, db_index=True, max_length=100, verbose_name="group")),
                (
                    "area_code",
                    models.CharField(
                        blank=True,
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator("\\A[0-9]{3}\\Z", "This is three digits.")
                        ],
                        verbose_name="sub-area code",
                    ),
                ),
                (
                    "arv400",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(10),
                        ],
                        verbose_name="amplification (ARV400)",
                    ),
                ),
                (
                    "avs30",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(30),
                            django.core.validators.MaxValueValidator(5000),
                        ],
                        verbose_name="mean S-wave velocity (AVS30)",
                    ),
                ),
                (
                    "correction",
                    models.FloatField(
                        default=0.0,
                        validators=[
                            django.core.validators.MinValueValidator(-3),
                            django.core.validators.MaxValueValidator(3),
                        ],
                        verbose_name="correction",
                    ),
                ),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("site", "Compute for this site"),
                            ("area", "Relay JMA's values for the sub-area"),
                        ],
                        default="site",
                        max_length=8,
                        verbose_name="basis",
                    ),
                ),
                (
                    "profile",
                    models.CharField(
                        choices=[
                            ("detailed", "Tell trained staff in detail"),
                            ("staff_broadcast", "Announce to staff"),
                            ("public_broadcast", "Announce to the public"),
                            ("warning_only", "Tell people of strong shaking only"),
                            ("machine", "Stop equipment"),
                        ],
                        default="detailed",
                        max_length=20,
                        verbose_name="profile",
                    ),
                ),
                (
                    "min_intensity",
                    models.CharField(
                        choices=[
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
                        default="3",
                        max_length=2,
                        verbose_name="intensity threshold",
                    ),
                ),
                (
                    "min_long_period_class",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        choices=[(None, "Off"), (1, "1"), (2, "2"), (3, "3"), (4, "4")],
                        default=3,
                        null=True,
                        verbose_name="long-period class threshold",
                    ),
                ),
                (
                    "min_magnitude",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(10),
                        ],
                        verbose_name="magnitude threshold",
                    ),
                ),
                (
                    "magnitude_rule",
                    models.CharField(
                        choices=[("or", "Either is enough"), ("and", "Both are needed")],
                        default="or",
                        max_length=3,
                        verbose_name="magnitude rule",
                    ),
                ),
                (
                    "max_distance_km",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(5000),
                        ],
                        verbose_name="distance threshold (km)",
                    ),
                ),
                (
                    "deep",
                    models.CharField(
                        choices=[
                            ("ignore", "Do not forecast from the hypocentre"),
                            ("use", "Forecast from the hypocentre"),
                        ],
                        default="ignore",
                        max_length=8,
                        verbose_name="earthquakes deeper than 150 km",
                    ),
                ),
                (
                    "hold_s",
                    models.PositiveIntegerField(
                        default=20,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(3600),
                        ],
                        verbose_name="hold (s)",
                    ),
                ),
                (
                    "late_limit_s",
                    models.PositiveIntegerField(
                        default=60,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(3600),
                        ],
                        verbose_name="late limit (s)",
                    ),
                ),
                ("accept_training", models.BooleanField(default=False, verbose_name="accept training")),
                (
                    "accept_training_until",
                    models.DateTimeField(blank=True, null=True, verbose_name="accept training until"),
                ),
                ("accept_test", models.BooleanField(default=False, verbose_name="accept tests")),
                (
                    "accept_test_until",
                    models.DateTimeField(blank=True, null=True, verbose_name="accept tests until"),
                ),
                (
                    "trigger",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "As the profile says"),
                            ("threshold", "The threshold"),
                            ("warning", "A JMA warning for this area"),
                            ("threshold_or_warning", "The threshold, or a warning for this area"),
                            ("threshold_during_warning", "The threshold, during any warning"),
                        ],
                        max_length=30,
                        verbose_name="trigger",
                    ),
                ),
                (
                    "low_accuracy",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "As the profile says"),
                            ("ignore", "Ignore"),
                            ("prepare", "Prepare"),
                            ("alert", "Alert"),
                        ],
                        max_length=8,
                        verbose_name="low-accuracy reports",
                    ),
                ),
                (
                    "updates",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "As the profile says"),
                            ("never", "Once per earthquake"),
                            ("rise", "When it gets stronger"),
                            ("rise_or_earlier", "When it gets stronger or sooner"),
                        ],
                        max_length=20,
                        verbose_name="updates",
                    ),
                ),
                (
                    "numbers",
                    models.BooleanField(
                        blank=True,
                        choices=[(None, "As the profile says"), (True, "Show and speak"), (False, "None")],
                        null=True,
                        verbose_name="numbers",
                    ),
                ),
                ("retired_at", models.DateTimeField(blank=True, null=True, verbose_name="retired at")),
            ],
            options={
                "verbose_name": "site",
                "verbose_name_plural": "sites",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="TravelTimeTable",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("table", models.JSONField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="AreaName",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=3)),
                ("name", models.CharField(max_length=100)),
                ("learned", models.BooleanField(default=False)),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("code", "learned"), name="one_name_per_sub_area")
                ],
            },
        ),
        migrations.CreateModel(
            name="SensorPeak",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("event_id", models.CharField(db_index=True, max_length=64)),
                ("value", models.FloatField()),
                ("measured_at", models.DateTimeField()),
                (
                    "sensor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="peaks",
                        to="forecasts.sensor",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sensor_peaks",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.AddField(
            model_name="sensor",
            name="site",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sensors",
                to="forecasts.site",
                verbose_name="site",
            ),
        ),
        migrations.CreateModel(
            name="StaffObservation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("event_id", models.CharField(db_index=True, max_length=64)),
                ("intensity", models.CharField(blank=True, max_length=2)),
                ("note", models.CharField(blank=True, max_length=500)),
                ("author", models.CharField(max_length=200)),
                ("entered_at", models.DateTimeField()),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="staff_observations",
                        to="forecasts.site",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="UploadPiece",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("file_name", models.CharField(max_length=255)),
                ("content", models.BinaryField()),
                (
                    "load",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pieces",
                        to="forecasts.referenceload",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="SiteGrant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("group", models.CharField(blank=True, max_length=100, verbose_name="group")),
                (
                    "site",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        to="forecasts.site",
                        verbose_name="site",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="site_grants",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "site grant",
                "verbose_name_plural": "site grants",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("group", ""), ("site__isnull", False)),
                            models.Q(("site", None), models.Q(("group", ""), _negated=True)),
                            _connector="OR",
                        ),
                        name="grant_names_a_site_or_a_group",
                        violation_error_message="Name either a site or a group.",
                    )
                ],
            },
        ),
    ]
