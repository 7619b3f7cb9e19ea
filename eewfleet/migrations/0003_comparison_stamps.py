from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alerts", "0003_warnings_imported"),
        ("eewfleet", "0002_history_gaps"),
    ]

    operations = [
        migrations.CreateModel(
            name="ComparisonStamp",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "mode", "event_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("mode", models.CharField(max_length=10)),
                ("event_id", models.CharField(max_length=64)),
                ("signature", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        # Each is compared again, and so gets its stamp.
        migrations.RunSQL("UPDATE alerts_pastevent SET stale = true", migrations.RunSQL.noop),
    ]
