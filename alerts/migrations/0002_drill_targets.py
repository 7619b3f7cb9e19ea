from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("alerts", "0001_initial")]

    operations = [migrations.AddField("drill", "targets", models.JSONField(null=True))]
