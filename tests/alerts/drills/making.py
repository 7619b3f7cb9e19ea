from alerts.drills.forms import DrillForm
from alerts.drills.proposal import send
from alerts.models import Output

FORM = {"mode": "training", "kind": "intensity", "intensity": "5-", "lead_s": 15, "sites": ["toyama"]}


def drafted(**values):
    form = DrillForm(FORM | values)
    assert form.is_valid(), form.errors
    return form.drill


def sent(equipment=None, **values):
    send(drill := drafted(**values), "tester", equipment)
    return drill


def make_output(site, name, url="modbus://127.0.0.1:1/1?coil=0", **rule):
    output = Output(site=site, name=name, kind="modbus", **rule)
    output.set_url(url)
    output.save()
    return output
