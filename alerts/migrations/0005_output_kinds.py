from django.db import migrations, models

import alerts.models.outputs


class Migration(migrations.Migration):
    dependencies = [
        ("alerts", "0004_compare_again"),
    ]

    operations = [
        migrations.AlterField(
            model_name="output",
            name="kind",
            field=models.CharField(
                choices=alerts.models.outputs.kind_choices, max_length=10, verbose_name="kind"
            ),
        ),
        migrations.AlterField(
            model_name="outputattempt",
            name="kind",
            field=models.CharField(choices=alerts.models.outputs.kind_choices, max_length=10),
        ),
    ]
