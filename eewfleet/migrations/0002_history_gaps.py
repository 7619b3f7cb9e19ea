import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("eewfleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="HistoryGap",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("cause", models.CharField(max_length=16)),
                ("machine", models.CharField(max_length=300)),
                ("since", models.DateTimeField(null=True)),
                ("until", models.DateTimeField(verbose_name="found")),
                ("segment", models.CharField(blank=True, max_length=64)),
                ("size", models.BigIntegerField(default=0)),
                ("records", models.BigIntegerField(default=0)),
            ],
            options={
                "verbose_name": "history gap",
                "verbose_name_plural": "history gaps",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="GapAcknowledgement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("author", models.CharField(max_length=200)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "gap",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="acknowledgement",
                        to="eewfleet.historygap",
                    ),
                ),
            ],
            options={
                "default_permissions": ("add",),
            },
        ),
    ]
