from django.db import migrations, models

# Their verdicts may rest on early warnings that were only imported.
_COMPARE_MIXED_EVENTS_AGAIN = """
UPDATE alerts_pastevent SET stale = true WHERE id IN (
    SELECT thread.event_id
    FROM alerts_eventthread AS thread
    CROSS JOIN unnest(thread.report_ids) AS member (id)
    JOIN receivers_storedreport AS report ON report.id = member.id
    LEFT JOIN receivers_reception AS reception ON reception.telegram_id = report.telegram_id
    GROUP BY thread.event_id
    HAVING bool_or(reception.server = 'import') AND bool_or(reception.server IS DISTINCT FROM 'import')
)
"""


class Migration(migrations.Migration):
    dependencies = [("alerts", "0002_drill_targets"), ("receivers", "0001_initial")]

    operations = [
        migrations.AddField(
            "pastevent", "warnings_imported", models.BooleanField(default=False, db_default=False)
        ),
        migrations.RunSQL(_COMPARE_MIXED_EVENTS_AGAIN, migrations.RunSQL.noop),
    ]
