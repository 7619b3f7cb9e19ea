from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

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
    ]
