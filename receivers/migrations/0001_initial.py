import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Feed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True, verbose_name="name")),
                ("kind", models.CharField(max_length=20, verbose_name="kind")),
                ("url", models.CharField(max_length=500, verbose_name="URL")),
                ("sealed_key", models.TextField(blank=True, editable=False)),
                ("enabled", models.BooleanField(default=True, verbose_name="enabled")),
                (
                    "drill",
                    models.BooleanField(
                        default=False,
                        help_text="Every report from this feed counts as training. A sandbox always does.",
                        verbose_name="treat as a drill",
                    ),
                ),
                (
                    "connections",
                    models.PositiveSmallIntegerField(
                        default=2,
                        help_text="DMDATA.JP only. 2 connects to Tokyo and Osaka at once; choose 1 if the contract has only one.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(2),
                        ],
                        verbose_name="connections",
                    ),
                ),
                (
                    "allowed_peers",
                    models.CharField(
                        blank=True,
                        help_text="A listening JMA socket only. IP addresses or networks, separated by commas.",
                        max_length=500,
                        verbose_name="allowed peers",
                    ),
                ),
                (
                    "silence_s",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="JMA socket only. Left empty, it follows the period of the sender's health checks.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(86400),
                        ],
                        verbose_name="longest silence (s)",
                    ),
                ),
                ("saved_at", models.DateTimeField(auto_now=True)),
            ],
            options={
                "verbose_name": "feed",
                "verbose_name_plural": "feeds",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="FetchedEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("url", models.CharField(max_length=500, unique=True)),
                ("fetched_at", models.DateTimeField(auto_now_add=True, db_index=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="IngestToken",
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
                ("name", models.CharField(max_length=100, verbose_name="sender's name")),
            ],
            options={
                "verbose_name": "ingest token",
                "verbose_name_plural": "ingest tokens",
            },
        ),
        migrations.CreateModel(
            name="JournalProgress",
            fields=[
                ("segment", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("offset", models.BigIntegerField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Telegram",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(max_length=64, unique=True)),
                ("body", models.BinaryField()),
                ("size", models.PositiveIntegerField()),
                ("received_at", models.DateTimeField(db_index=True)),
                ("error", models.TextField(blank=True)),
            ],
            options={
                "verbose_name": "telegram",
                "verbose_name_plural": "telegrams",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="UnarchivedRecord",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=64)),
                ("content", models.BinaryField()),
                ("error", models.TextField()),
                ("failed_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="FeedPoll",
            fields=[
                (
                    "feed",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="receivers.feed",
                    ),
                ),
                ("started_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                ("succeeded_at", models.DateTimeField(null=True)),
                ("since", models.DateTimeField(null=True)),
                ("error", models.JSONField(null=True)),
                ("conditions", models.JSONField(default=dict)),
                ("catch_up_until", models.DateTimeField(null=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="FeedReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("feed", models.CharField(max_length=100)),
                ("mode", models.CharField(max_length=10)),
                ("type", models.CharField(max_length=10)),
                ("event_id", models.CharField(max_length=64)),
                ("serial", models.IntegerField(null=True)),
                ("cancelled", models.BooleanField()),
                (
                    "outcome",
                    models.CharField(
                        choices=[("first", "first"), ("duplicate", "after another"), ("missed", "missed")],
                        max_length=10,
                    ),
                ),
                ("at", models.DateTimeField()),
                ("delay_s", models.FloatField(null=True)),
                ("behind_s", models.FloatField(null=True)),
            ],
            options={
                "default_permissions": ("view",),
                "indexes": [models.Index(fields=["feed", "at"], name="feed_reports_by_time")],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("feed", "event_id", "mode", "type", "serial", "cancelled"),
                        name="one_outcome_per_feed_and_report",
                        nulls_distinct=False,
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Reception",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("source", models.CharField(max_length=200)),
                ("server", models.CharField(max_length=300)),
                ("received_at", models.DateTimeField(db_index=True)),
                ("status", models.CharField(max_length=10)),
                ("detail", models.TextField()),
                (
                    "telegram",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="receptions",
                        to="receivers.telegram",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="StoredReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.PositiveIntegerField()),
                ("type", models.CharField(max_length=10)),
                ("mode", models.CharField(max_length=10)),
                ("format", models.CharField(max_length=64)),
                ("product", models.CharField(max_length=64)),
                ("event_id", models.CharField(blank=True, db_index=True, max_length=64)),
                ("serial", models.IntegerField(null=True)),
                ("issued_at", models.DateTimeField(db_index=True)),
                ("cancelled", models.BooleanField()),
                ("content", models.JSONField()),
                (
                    "telegram",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reports",
                        to="receivers.telegram",
                    ),
                ),
            ],
            options={
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("telegram", "position", "mode"), name="one_row_per_report"
                    )
                ],
            },
        ),
    ]
