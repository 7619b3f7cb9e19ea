import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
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
                    models.UniqueConstraint(fields=("telegram", "position"), name="one_row_per_report")
                ],
            },
        ),
    ]
