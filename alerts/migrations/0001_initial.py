import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("forecasts", "0001_initial"),
        ("receivers", "0001_initial"),
    ]

    operations = [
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
    ]
