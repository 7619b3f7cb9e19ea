import sys
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import timezone, translation

from alerts.drills.agenda import stop, wait_until_taken
from alerts.drills.forms import KINDS, DrillForm
from alerts.drills.proposal import Outlook, equipment_of, outlooks, send, targets_of
from alerts.drills.scenarios import SCENARIOS
from alerts.models import Drill
from alerts.models.drills import START_LIMIT, State
from receivers.management.author import command_author
from receivers.management.errors import BadInput
from receivers.reports import Mode

_MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
#: The form's fields, each with its flag and what argparse needs to know.
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "mode": ("--mode", {"help": "test or training"}),
    "sites": ("--site", {**_MANY, "metavar": "CODE"}),
    "groups": ("--group", {**_MANY, "metavar": "GROUP"}),
    "everywhere": ("--all", {"action": "store_const", "const": True, "help": "every site"}),
    "intensity": ("--intensity", {"help": "the same at every site; by default 5-"}),
    "lead_s": ("--lead", {"metavar": "SECONDS", "help": "until the shaking; by default 15"}),
    "long_period_class": ("--long-period-class", {"metavar": "CLASS", "help": "1 to 4"}),
    "scenario": ("--scenario", {"help": ", ".join(SCENARIOS)}),
    "latitude": ("--latitude", {"help": "of a hypocentre"}),
    "longitude": ("--longitude", {}),
    "depth_km": ("--depth", {"metavar": "KM", "help": "by default 10"}),
    "magnitude": ("--magnitude", {"help": "by default 7"}),
    "event": ("--replay", {"metavar": "EVENT_ID", "help": "a real event from the history"}),
    "at": ("--at", {"metavar": "TIME", "help": "ISO 8601, by default in Japan time; without it, now"}),
}


class Command(BaseCommand):
    help = "Sends a test or training to chosen sites through the running server. See docs/drills.md."

    def add_arguments(self, parser: CommandParser) -> None:
        for field, (flag, details) in _OPTIONS.items():
            parser.add_argument(flag, dest=field, **details)
        parser.add_argument("--drive-outputs", action="store_true", help="let a test drive real equipment")
        parser.add_argument("--yes", action="store_true", help="on a terminal, drive it without being asked")
        parser.add_argument("--dry-run", action="store_true", help="say who would get it, and send nothing")
        parser.add_argument(
            "--stop", nargs="*", type=int, metavar="DRILL", help="stop these drills, or all that are running"
        )

    @translation.override("en")
    def handle(self, *args: Any, drive_outputs: bool, yes: bool, dry_run: bool, **options: Any) -> None:
        given = {field: options[field] for field in _OPTIONS if options[field] is not None}
        if options["stop"] is not None:
            if given or drive_outputs or yes or dry_run:
                raise BadInput("--stop: goes with no other option")
            self._stop(options["stop"])
            return
        drill = _drill_from(given)
        if drive_outputs and drill.mode != Mode.TEST:
            raise BadInput("--drive-outputs: only a test can drive real equipment")
        expected = outlooks(drill)
        for outlook in expected:
            self.stdout.write(_describe(outlook))
        targets = targets_of(drill)
        equipment = equipment_of(drill)
        driven = drive_outputs or drill.mode == Mode.TRAINING
        for output in equipment:
            self.stdout.write(f"{'May drive' if driven else 'Not driven without --drive-outputs'}: {output}")
        if dry_run:
            return
        if drive_outputs and equipment and not yes:
            self._confirm(len(equipment))
        send(drill, command_author(), equipment if drive_outputs else None, targets)
        if not wait_until_taken(drill):
            raise CommandError(
                f"No server took the drill within {START_LIMIT.seconds} s. "
                "It is withdrawn and will not start. Is `serve` running on this database?"
            )
        when = (
            f"is set for {timezone.localtime(drill.due_at).isoformat()}"
            if drill.scheduled_for
            else "has started"
        )
        self.stdout.write(
            f"Drill {drill.id} ({drill.mode}, event {drill.event_id}) {when}: /drills/{drill.id}/"
        )
        if drill.equipment and not drill.drives_outputs:
            self.stderr.write("Warning: an output changed after it was listed, so no equipment is driven.")
        if not drill.scheduled_for and not any(outlook.gets_it for outlook in expected):
            self.stderr.write(
                f"Warning: nobody gets this drill. A site needs accept_{Mode(drill.mode).value} turned on, "
                "and the earthquake must meet its alert rules."
            )

    def _confirm(self, count: int) -> None:
        """A script that captures the output may still have a terminal as its input, and must not hang."""
        if not (sys.stdin and sys.stdin.isatty() and self.stdout.isatty()):
            return
        self.stdout.write(
            f"Outputs named above: {count}. Machines may stop, and announcements and messages go out.\n"
            "Type yes to drive them: ",
            ending="",
        )
        self.stdout.flush()
        if sys.stdin.readline().strip().lower() not in ("yes", "y"):
            raise CommandError("Not confirmed. Nothing was sent.")

    def _stop(self, ids: list[int]) -> None:
        drills = Drill.objects.defer("script")
        if unknown := [number for number in ids if not drills.filter(id=number).exists()]:
            raise BadInput(f"--stop: there is no drill {unknown[0]}")
        running = (drill.id for drill in drills.filter(stopped_at=None) if drill.state is State.RUNNING)
        if not (ids := ids or list(running)):
            self.stdout.write("No drill is running.")
        for number in ids:
            self.stdout.write(
                f"Drill {number} {'is stopped' if stop(number, command_author()) else 'was over already'}."
            )


def _drill_from(given: dict[str, Any]) -> Drill:
    if not given.keys() & {"sites", "groups", "everywhere"}:
        raise BadInput("--site: name the sites, or give --group or --all")
    kinds = {kind: name for kind, names in KINDS.items() for name in names if name in given}
    if len(kinds) > 1:
        raise BadInput(
            f"{' and '.join(_OPTIONS[name][0] for name in kinds.values())}: choose one kind of earthquake"
        )
    defaults = {name: DrillForm.base_fields[name].initial for names in KINDS.values() for name in names}
    form = DrillForm(defaults | given | {"kind": next(iter(kinds), "intensity")})
    for field, causes in form.errors.items():
        raise BadInput(f"{_OPTIONS[field][0]}: {causes[0]}" if field in _OPTIONS else str(causes[0]))
    return form.drill


def _describe(outlook: Outlook) -> str:
    code, step = outlook.site.code, outlook.step
    if not outlook.gets_it:
        return f"{code}: will not get it. {outlook.why}"
    lead = "imminent" if step.lead_s is None else f"{step.lead_s:.0f} s ahead"
    stage = ", to prepare only" if step.prepares else ""
    return f"{code}: will get it{stage} (intensity {step.intensity or 'unknown'}, {lead})"
