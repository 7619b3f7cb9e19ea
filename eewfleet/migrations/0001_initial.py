import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ConfigurationChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(db_index=True, verbose_name="time")),
                ("author", models.CharField(max_length=200, verbose_name="author")),
                (
                    "action",
                    models.CharField(
                        choices=[("added", "added"), ("changed", "changed"), ("deleted", "deleted")],
                        max_length=10,
                        verbose_name="action",
                    ),
                ),
                ("model", models.CharField(max_length=100)),
                ("object_id", models.CharField(max_length=64)),
                ("subject", models.CharField(max_length=300, verbose_name="subject")),
                ("fields", models.JSONField()),
            ],
            options={
                "verbose_name": "configuration changes",
                "verbose_name_plural": "configuration changes",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Contact",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True, verbose_name="name")),
                (
                    "purpose",
                    models.CharField(
                        choices=[
                            ("messages", "Faults and recoveries, by e-mail or chat"),
                            ("heartbeat", "A heartbeat every minute, for an outside monitor"),
                        ],
                        default="messages",
                        max_length=10,
                        verbose_name="purpose",
                    ),
                ),
                ("sealed_url", models.TextField(editable=False)),
                ("shown_url", models.CharField(editable=False, max_length=300, verbose_name="URL")),
                (
                    "language",
                    models.CharField(
                        choices=[("ja", "日本語"), ("en", "English")],
                        default="ja",
                        max_length=2,
                        verbose_name="language",
                    ),
                ),
                ("enabled", models.BooleanField(default=True, verbose_name="enabled")),
            ],
            options={
                "verbose_name": "fault contact",
                "verbose_name_plural": "fault contacts",
            },
        ),
        migrations.CreateModel(
            name="FaultChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("server", models.CharField(max_length=300)),
                ("kind", models.CharField(max_length=32)),
                ("subject", models.CharField(max_length=400)),
                ("site_code", models.CharField(blank=True, max_length=64)),
                ("level", models.SmallIntegerField()),
                ("japanese", models.TextField()),
                ("english", models.TextField()),
                ("at", models.DateTimeField(db_index=True)),
            ],
            options={
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="ApiToken",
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
                ("name", models.CharField(blank=True, max_length=100, verbose_name="purpose")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "verbose_name_plural": "API tokens",
            },
        ),
        migrations.CreateModel(
            name="Seal",
            fields=[
                ("number", models.BigIntegerField(primary_key=True, serialize=False)),
                ("sealed_at", models.DateTimeField()),
                ("kind", models.CharField(max_length=10)),
                ("subject", models.CharField(max_length=100)),
                ("after", models.BigIntegerField(default=0)),
                ("last", models.BigIntegerField(default=0)),
                ("year", models.SmallIntegerField(null=True)),
                ("rows", models.BigIntegerField(default=0)),
                (
                    "columns",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), default=list, size=None
                    ),
                ),
                ("digest", models.CharField(max_length=64)),
                ("link", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["subject", "last"], name="seals_of_table"),
                    models.Index(
                        condition=models.Q(("kind", "rows"), _negated=True),
                        fields=["number"],
                        name="seals_of_moves",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Stretch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("server", models.CharField(max_length=300)),
                ("subject", models.CharField(blank=True, max_length=100)),
                ("up", models.BooleanField()),
                ("since", models.DateTimeField()),
                ("until", models.DateTimeField(db_index=True)),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("server", "subject", "since"), name="one_row_per_stretch")
                ],
            },
        ),
    ]
