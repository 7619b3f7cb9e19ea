from collections.abc import Callable, Sequence

from alerts.rules.decisions import Decisions

#: Told the codes of the sites whose alerts have changed, the most urgent first. With the decisions
#: when a report made them act (even if none did); with None when alerts ended or were relabelled.
#: It is called on the alert path, so it only takes note.
Watcher = Callable[[Sequence[str], Decisions | None], None]
