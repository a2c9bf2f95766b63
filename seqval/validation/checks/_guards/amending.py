"""Trials of `seqval amend`: the schedule, the names of columns, and the list of sites."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import seqval
from seqval.study import partner
from seqval.study.exchange import Request
from seqval.validation import printed
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.commands import command, error_of, save
from seqval.validation.checks._guards.ledger import counts, study_of
from seqval.validation.checks._guards.lives import COHORT, COUNTS, entries, prints, read, refused
from seqval.validation.checks._guards.trials import Trial


def schedule() -> Iterator[Trial]:
    """A study is extended from 40 events to 60."""
    settings = COUNTS | {"sharing.mask": 5}
    study, data = study_of("a", settings), counts("1 10 10; 2 10 10")
    free = (
        "No look is recorded and no request was issued, so the plan can still be edited without an amendment."
    )
    yield refused("amend a --reason Early", free)
    first = study.look(data).looks[0]
    yield refused(
        "amend a --reason Same",
        "There is nothing to amend: a/plan.toml is the plan in force. Edit it first, …",
    )
    yield refused(
        "amend a --reason Site --remove-site A", "This study has no list of sites, since no request was …"
    )
    frozen: dict[str, tuple[Any, str]] = {
        "alpha": (0.1, "the earlier looks have spent their shares of it"),
        "sharing.mask": (6, "reports masked at two thresholds could be set against each other"),
        "matching.ratio": (2, "it decides what the recorded looks have tested"),
    }
    for key, (value, why) in frozen.items():
        study_of("a", settings | {key: value})
        yield refused(
            "amend a --reason Other",
            f"{key} cannot be amended, because {why}. Restore it, or start a new study.",
        )
    study_of("a", settings | {"method": "poisson", "columns.events": "events"})
    yield refused(
        "amend a --reason Other", "method cannot be amended, because the earlier looks' tests rest on it. …"
    )

    study_of("a", settings | {"looks.max_n": 60})
    reply = command("amend", "a", "--reason", "Uptake rose by 50%")
    yield (
        "amend",
        ["Recorded amendment 1.", "  looks.max_n: was 40, now 60", "When its data …"],
        reply.out.splitlines(),
    )
    yield "look 1's share of the new size", ["0.3333"], [f"{study.status().information:.4f}"]
    command("look", "a", data)
    yield "look 1 stands", [str(first)], [str(study.records()[-1].result.looks[0])]
    full, released = read("a/looks/02/report.pdf"), read("a/looks/02/releasable.pdf")
    listed = [
        "Amendment 1, Made on: …, after look 1",
        "Amendment 1, Changes: looks.max_n{}",
        "Amendment 1, Reason: {}",
    ]
    due = [listed[0], listed[1].format(": was 40, now 60"), listed[2].format("Uptake rose by 50%")]
    yield "the report", due, entries(full)
    yield (
        "the releasable one",
        [listed[0], listed[1].format(""), listed[2].format("Uptake rose by [masked]%")],
        entries(released),
    )
    shares = [
        f"{one.value} {one.note}" for one in full.all(printed.PrintedHighlight) if "planned size" in one.label
    ]
    yield "the share on the first page", ["66.7% 60 events planned"], shares
    yield "verify", [], study.verify().problems


def columns() -> Iterator[Trial]:
    """Columns get new names, and other changes to them are refused."""
    settings = COHORT | {"columns.confounders": ["sex", "band"]}
    rows = "; ".join(f"{day} A {sex} {day}{sex} 9/90:5/70" for day in (100, 200) for sex in "FM")
    study, old = study_of("a", settings), save("old.csv", table(f"entry site sex band arms; {rows}"))
    study.look(old)
    unchanged = seqval.monitor(study.plan, old, 2).looks[1]
    moved = "{} has {!r} in place of {!r}, but … had another part or place in the plan. A column can only be renamed, …"
    refusals: dict[str, dict[str, Any]] = {
        "columns.confounders cannot gain or lose a column, because …": {"columns.confounders": ["sex"]},
        moved.format("columns.confounders", "band", "sex"): {"columns.confounders": ["band", "sex"]},
        moved.format("columns.exposure", "outcome", "exposure"): {
            "columns.exposure": "outcome",
            "columns.outcome": "exposure",
        },
        "columns.exposed_value cannot be amended, …": {"columns.exposed_value": "0"},
    }
    for message, changes in refusals.items():
        study_of("a", settings | changes)
        yield str(changes), [message], [error_of(partial(study.amend, "Other"))]
    study_of("a", settings | {"columns.confounders": ["gender", "band"], "columns.site": "partner"}).amend(
        "New names"
    )
    other = save("other.csv", table(f"entry partner gender band arms; {rows.replace(' M ', ' U ')}"))
    stop = (
        "Look 2 stopped before its test, …\n  Over a tenth of the people of look 1 now have another "
        "level of gender, …\n…"
    )
    yield refused(f"look a {other}", stop)
    look = study.look(save("new.csv", table(f"entry partner gender band arms; {rows}"))).looks[1]
    same = ("statistic", "boundary", "estimate", "alpha_spent", "sites", "revisions")
    yield (
        "the same numbers",
        [str(getattr(unchanged, k)) for k in same],
        [str(getattr(look, k)) for k in same],
    )
    yield "verify", [], study.verify().problems


def sites() -> Iterator[Trial]:
    """A mistyped site, a changed title, a void and an update, with packets."""

    def packets(request: str, names: str) -> list[str]:
        asked = Request.read(Path(f"a/requests/{request}.json"))
        for site in names:
            people = save(
                "people.csv",
                table(
                    f"entry site sex arms; 100 {site} F 5/90:5/90; 200 {site} F 40/90:1/90; 300 {site} F 5/90:4/90"
                ),
            )
            Path(f"{site}.json").write_bytes(partner.answer(asked, people).to_bytes())
        return [f"{site}.json" for site in names]

    settings = COHORT | {"data.doubtful": "stop", "looks.max_n": 2000}
    study = study_of("a", settings)
    command("request", "a", "--site", "A", "--site", "B", "--site", "Cx")
    sent = packets("look-01", "AB")
    yield refused("amend a --reason Typo --remove-site D", "There is no site D. The sites are A, B and Cx.")
    yield refused("amend a --reason Typo --add-site A", "Site A is on the list already.")
    everyone = "--remove-site A --remove-site B --remove-site Cx"
    yield refused(
        f"amend a --reason Typo {everyone}", "No site would be left on the list. Add the right one with …"
    )
    changed = ["Recorded amendment 1.", "  site Cx is taken off the list", "  site C is put on the list"]
    then = "Run `seqval request a`, and send the request to the sites."
    yield prints("amend a --reason Typo --remove-site Cx --add-site C", *changed, then)
    yield refused("request a --site Cx", "An amendment took site Cx off the list. To put it back, use …")
    study_of("a", settings | {"title": "A better title"})
    yield prints("request a", "Send a/requests/look-01.json to: A, B and C.", "…")
    yield (
        "status",
        ["With the packets of A, B and C, run `seqval look a PACKET... --look 1`."],
        [study.status().next_step],
    )
    yield (
        "packets sent under the old title",
        ["540.0"],
        [str(study.check([*sent, *packets("look-01", "C")]).sizes["people"])],
    )
    study.look([*sent, "C.json"])

    command("request", "a")
    sent = packets("look-02", "ABC")
    yield "a site that is late", [], study.check(sent[:2], absent={"C": "late"}).doubts
    study.look(sent)
    study.void("Site C's data were wrong")
    leaves = "Site C has people in the recorded looks, and later looks will hold none of them. Alpha is held only if …"
    yield "a site leaves", [leaves], study.amend("It left", remove_sites=["C"]).warnings
    shutil.copytree("a", "b")
    study_of("b", settings | {"looks.max_n": 2100}).amend("Larger")
    again = (
        "A.json is for another plan: it differs in looks.max_n. The plan has changed since the request "
        "was issued: …"
    )
    yield refused("look b A.json B.json", again)
    look = study.look(sent[:2]).looks[-1]
    yield "look 2 again", ["90 12 True"], [f"{look.events_exposed} {look.events_comparator} {look.signal}"]

    yield refused(
        "look a A.json B.json --update",
        "No request was issued for the next update. Run `seqval request a --update`.",
    )
    yield refused(
        "look a A.json --update --day 300", "Packets reach the day that their request names. Give --day to …"
    )
    yield prints("request a --update", "Send a/requests/update-01.json to: A and B.", "…")
    made = study.update(packets("update-01", "AB")).result
    yield (
        "an update",
        ["300 100 20 5.0"],
        [f"{made.day} {made.events_exposed} {made.events_comparator} {round(made.estimate or 0, 6)}"],
    )
    yield "verify", [], study.verify().problems
