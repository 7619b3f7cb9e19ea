from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("receivers", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="RecoveredRecord",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("recovered_at", models.DateTimeField(auto_now_add=True)),
                (
                    "record",
                    models.OneToOneField(
                        on_delete=models.PROTECT, related_name="recovery", to="receivers.unarchivedrecord"
                    ),
                ),
            ],
            options={"default_permissions": ()},
        ),
    ]
