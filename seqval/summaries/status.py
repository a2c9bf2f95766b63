"""The summary of where a study stands."""

from seqval.cli.outcomes import outcome
from seqval.content import Facts
from seqval.formatting import compact, count, p_value, percent
from seqval.study.status import Status
from seqval.summaries.layout import Summary
from seqval.summaries.looks import decision, sequential_estimate


def of_status(found: Status) -> Summary:
    """The state, the latest look, what is on the journal, and the next step."""
    headline = {
        "not started": "No look is recorded yet.",
        "running": "No signal so far. Surveillance continues.",
        "signalled": f"{decision(found.latest) if found.latest else ''} Surveillance is over.",
        "ended": "No signal. Surveillance has reached its planned end.",
        "damaged": "The study is DAMAGED. What follows is from the part of its record before the damage.",
    }[found.state]
    planned = f" of the {found.planned_looks} planned" if found.planned_looks else ""
    rows = [
        ("Study", found.title or ""),
        ("Method", found.method or ""),
        ("Looks", f"{found.looks}{planned}"),
    ]
    if latest := found.latest:
        rows += [
            ("Latest look", outcome(latest)),
            *sequential_estimate(latest, found.alpha),
            ("Alpha spent", f"{p_value(found.alpha_spent)} of {compact(found.alpha)}"),
            ("Planned size reached", "" if found.information is None else percent(found.information)),
        ]
    entries = {"Voids": found.voids, "Amendments": found.amendments, "Updates": found.updates}
    day = "" if found.next_day is None else f", on study day {found.next_day}"
    date = f" ({found.next_date})" if found.next_date else ""
    rows += [
        ("Sites", ", ".join(found.sites)),
        *((kind, count(len(made))) for kind, made in entries.items() if made),
        *(("Warning", warning) for warning in found.warnings),
        *(("Problem", problem) for problem in found.problems),
        ("Next look", f"Look {found.next_look}{day}{date}" if found.next_look else ""),
        ("Next step", found.next_step),
    ]
    return Summary(headline, [Facts([(label, value) for label, value in rows if value])])
