from django.db import migrations

# With no mark, every report is linked to its earthquake again. Nothing that is sealed changes.
COMPARE_AGAIN = """
DELETE FROM alerts_comparisonmark WHERE name = 'reports';
UPDATE alerts_pastevent SET stale = true;
"""


class Migration(migrations.Migration):
    dependencies = [("alerts", "0003_warnings_imported")]

    operations = [migrations.RunSQL(COMPARE_AGAIN, migrations.RunSQL.noop)]
