"""Programs written against the first release import these names, and call them with these arguments."""

import os
import subprocess
import sys
from inspect import signature
from pkgutil import resolve_name

import pytest

from forecasts.reference.errors import ReferenceDataError
from forecasts.sites.sheet import SheetError
from receivers.reports import InvalidTelegram

OBJECTS = (
    "eewfleet.celery:app",
    "forecasts.reference.store:REFERENCE_MODELS",
    "forecasts.sites.signals:sites_changed",
)
ARGUMENTS = {
    "alerts.console.availability:display_availability": "sites start end",
    "eewfleet.cli:main": "",
    "forecasts.methods.forecaster:Forecaster": "sites reference",
    "forecasts.methods.reference:Reference": (
        "travel_times=<factory> realtime_stations=<factory> area_codes=<factory>"
    ),
    "forecasts.reference.errors:ReferenceDataError": "source cause row=None",
    "forecasts.reference.folder:read_folder": "path",
    "forecasts.reference.gaps:gaps_of": "site listed_areas=()",
    "forecasts.reference.saving:save_stations": "kind stations source",
    "forecasts.reference.stations:listed_stations": "kind=Kind.INTENSITY_STATIONS",
    "forecasts.reference.stations:nearest_stations": "sites among=None",
    "forecasts.reference.store:effective_specs": "sites",
    "forecasts.reference.store:listed_areas": "",
    "forecasts.reference.store:load_reference": "",
    "forecasts.reference.store:remember_area_names": "report",
    "forecasts.sites.changes:change_sites": "sites values author",
    "forecasts.sites.sheet:SheetError": "file *problems",
    "forecasts.sites.sheet:read_site_file": "path",
    "forecasts.sites.spec:SiteSpec": """
        code name latitude longitude group='' area_code='' arv400=None avs30=None correction=0.0 basis='site'
        profile='detailed' min_intensity='3' min_long_period_class=3 min_magnitude=None magnitude_rule='or'
        max_distance_km=None deep='ignore' hold_s=20 late_limit_s=60 accept_training=False
        accept_training_until=None accept_test=False accept_test_until=None trigger='' low_accuracy=''
        updates='' numbers=None id=None""",
    "forecasts.spreadsheets.csv_writer:csv_lines": "header rows",
    "forecasts.spreadsheets.output:TableDownload": "filename header rows",
    "forecasts.spreadsheets.output:write_table": "path header rows",
    "receivers.formats:Decoder": "",
    "receivers.formats:decode": "telegram",
    "receivers.reports:Report": """
        type mode issued_at format product event_id=None serial=None cancelled=False corrected=False
        final=False accuracy=None source=None areas=() stations=() max_intensity=None warning_flag=False
        warned_prefectures=() dispatch=None""",
}


@pytest.mark.parametrize("name", OBJECTS)
def test_a_public_object_can_be_imported(name):
    assert resolve_name(name) is not None


def test_the_asgi_application_can_be_imported(tmp_path):
    # It wires a whole node, which must not stay behind in this process.
    env = os.environ | {"DJANGO_SETTINGS_MODULE": "eewfleet.settings", "EEWFLEET_DATA": str(tmp_path)}
    subprocess.run([sys.executable, "-c", "from eewfleet.asgi import application"], env=env, check=True)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_public_name_takes_its_arguments_and_needs_no_more(name):
    promised = ARGUMENTS[name].split()
    parameters = [
        each.replace(annotation=each.empty) for each in signature(resolve_name(name)).parameters.values()
    ]
    kept, added = parameters[: len(promised)], parameters[len(promised) :]
    assert [str(each) for each in kept] == promised
    assert all(each.kind in (each.POSITIONAL_OR_KEYWORD, each.VAR_POSITIONAL) for each in kept)
    assert all(each.default is not each.empty for each in added)


@pytest.mark.parametrize("error", [InvalidTelegram, ReferenceDataError, SheetError])
def test_bad_input_is_a_value_error(error):
    assert issubclass(error, ValueError)
