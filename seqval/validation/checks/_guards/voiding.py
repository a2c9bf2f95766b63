"""Trials of voids and of descriptive updates, and of tampering with the journal."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import seqval
from seqval.study.journal import Amendment, Update
from seqval.validation import printed
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.commands import command, save
from seqval.validation.checks._guards.ledger import counts, study_of
from seqval.validation.checks._guards.lives import COHORT, COUNTS, boxes, prints, read, refused
from seqval.validation.checks._guards.packets import read_json
from seqval.validation.checks._guards.trials import ESTIMATES, Trial

_HELD = "Alpha is held only if a voided look would have been voided whatever its result."


def voids() -> Iterator[Trial]:
    """A signal on the wrong file is voided, then the look before it, and the study goes on."""
    study, right = study_of("a", COUNTS | {"sharing.mask": 5}), counts("1 6 4; 2 6 4; 3 10 10", "right.csv")
    yield refused("void a --reason None", "a has no look that counts, so there is nothing to void.")
    study.look(counts("1 6 4; 2 10 0"), through=2)
    yield refused(
        "void a --reason Wrong --look 1", "The latest look is look 2, not look 1, so nothing was voided."
    )
    command("void", "a", "--reason", "The file of 2020-01-31 had 4 controls as cases at look 2")
    yield "the copy of the results", ["1"], [str(len(read_json("a/result.json")["looks"]))]
    # 6 of 10 give 6 ln 1.2 + 4 ln 0.8 = 0.201, and 16 of 20 give 16 ln 1.6 + 4 ln 0.4 = 3.855.
    again = "Voided. Look 1: no signal (statistic 0.201, …). The next look is look 1 again."
    yield prints("void a --reason Again --look 1", again, "  a/journal/02-void")
    study_of("a", COUNTS | {"sharing.mask": 5, "alpha": 0.1})
    yield refused(f"look a {right}", "a/plan.toml has changed since look 1, …\n  alpha: was 0.05, now 0.1\n…")
    study_of("a", COUNTS | {"sharing.mask": 5}).look(right, through=2)
    yield prints(f"look a {right}", "Look 3: no signal … Surveillance is over.", *ESTIMATES, "…", "…")
    fresh = seqval.monitor(study.plan, right)
    yield "as if they had never been", [str(fresh.to_dict())], [str(study.records()[-1].result.to_dict())]

    notice = (
        "Voided: 2 looks, of which 1 had signalled: Look 2, voided on …, had a signal{}. Reason: The "
        "file of 2020-01-31 "
        f"had {{}} controls as cases at look 2 Look 1, voided on …, had no signal{{}}. Reason: Again {_HELD}"
    )
    full, released = read("a/looks/03/report.pdf"), read("a/looks/03/releasable.pdf")
    due = notice.format(" (statistic 3.855, boundary …)", 4, " (statistic 0.201, boundary …)")
    yield (
        "the report's first page",
        ["No signal: … This leaves aside the voided signal below.", due],
        boxes(full),
    )
    yield (
        "the releasable report's",
        ["No signal at look 3: …", notice.format("", "[masked]", "")],
        boxes(released),
    )
    cells = {
        cell for row in released.one(printed.PrintedTable, "Cumulative").rows for cell in row.cells[1:-1]
    }
    yield "its events, after a voided ending", ["withheld"], sorted(cells)
    kept = read_json("a/journal/01-void/look-02/result.json")["looks"][0]
    yield "the voided look is kept", ["16 True"], [f"{kept['events_exposed']} {kept['signal']}"]
    yield prints(
        "verify a",
        "Verified 3 looks: nothing was altered, and every result recomputes.",
        "The journal was verified too: the void of look 2 and the void of look 1.",
        writes=False,
    )


def updates() -> Iterator[Trial]:
    """Later data after a signal, on counts and on people."""
    study, later = study_of("a", COUNTS), counts("1 5 5; 2 10 0; 3 15 5; 4 30 10", "later.csv")
    too_soon = (
        "Surveillance is not over, so later data belong to look 1. An update comes only after a signal or …"
    )
    yield refused(f"look a {later} --update", too_soon)
    ended = study.look(later, through=4)
    yield refused(
        f"look a {later} --update --day 9", "This study's looks do not go by the calendar, so an update …"
    )
    yield refused(f"look a {later} --update --look 3", "An update is not a look, so --update takes no …")
    # 60 cases against 20 controls. R's binom.test(60, 80) has the limits 0.6406 and 0.8401, which are odds of 1.78
    # and 5.25.
    line = "Update 1: descriptive, with no test. 60 events under exposure; relative risk 3.00 (1.78 to 5.25)."
    yield prints(f"look a {later} --update --dry-run", f"{line} This was a dry run: …", writes=False)
    yield prints(f"look a {later} --update", line, "  a/journal/01-update/report.pdf")
    page = read("a/journal/01-update/report.pdf")
    box = "Descriptive update: no test was made: The study signalled at look 2, and that result stands. …"
    yield "its first page", [box], boxes(page)
    rows = [" | ".join(row.cells) for row in page.one(printed.PrintedTable, "The last look").rows]
    yield "its table", ["Look 2 | 5 | 15 | 3.00 | …", "Update 1 | 20 | 60 | 3.00 | 1.78 to 5.25"], rows
    shown = json.loads(command("look", "a", later, "--update", "--dry-run", "--json").out)
    yield (
        "no field of a test",
        [],
        sorted({"statistic", "boundary", "p_value", "signal", "alpha_spent"} & set(shown)),
    )
    yield "the study's result", [str(ended)], [str(study.records()[-1].result)]
    yield refused(f"look a {later}", "The study signalled at look 2, … add --update. …")

    # Each period has arms of one size, so the stratified risk ratio is the ratio of the events.
    rows = ["100 A F 30/500:5/500", "200 A F 10/500:15/500", "300 A F 20/500:20/500", "350 A F 40/500:10/500"]
    people, study = (
        save("people.csv", table(f"entry site sex arms; {'; '.join(rows)}")),
        study_of("b", COHORT),
    )
    study.look(people)
    reach = "This update takes the data up to day {}, {} day 350."
    for day, due in (
        (None, ["200 40 20 2.0", reach.format(200, "and they go on to")]),
        (378, ["378 100 50 2.0"]),
        (None, ["478 100 50 2.0", reach.format(478, "but they end at")]),
    ):
        made = study.update(people, day=day).result
        found = f"{made.day} {made.events_exposed} {made.events_comparator} {round(made.estimate or 0, 6)}"
        yield (
            f"up to day {day}",
            due,
            [found, *(text for text in made.warnings if text.startswith("This update"))],
        )
    early = "The update's day is 100, but must come after the last look's, which is day 100, and be at most 100,000."
    yield refused(f"look b {people} --update --day 100", early)
    yield "both verify", [], [*study.verify().problems, *seqval.Study("a").verify().problems]


def tampering() -> Iterator[Trial]:
    """Each file and folder of a void, an amendment and an update, edited and removed."""
    study, data = study_of("a", COUNTS | {"format": 1}), counts("1 5 5; 2 10 0; 3 5 5")
    study.look(data)
    earlier_head = Path("a/head.json").read_bytes()
    study.void("Wrong file")
    study_of("a", COUNTS | {"format": 1, "looks.max_n": 42}).amend("Slow uptake")
    study.look(data, through=2)
    shutil.copytree("a", "ended")
    study.update(data, reporter=lambda update: {"report.pdf": b"A line of text stands in for it."})
    yield "untouched", [], study.verify().problems
    stored = ("head.json", "journal/01-void/record.json", "looks/01/record.json")
    yield "formats", ["2", "2", "2"], [str(read_json(f"a/{name}")["format"]) for name in stored]
    for path in [Path("a/head.json"), Path("a/journal"), *sorted(Path("a/journal").rglob("*"))]:
        if path.is_file():
            raw = path.read_bytes()
            path.write_bytes(raw + b" ")
            yield f"{path.as_posix()} edited", ["False"], [str(study.verify().passed)]
            path.write_bytes(raw)
        path.rename("aside")
        yield f"{path.as_posix()} removed", ["False"], [str(study.verify().passed)]
        Path("aside").rename(path)

    def after(name: str, source: str, target: str, problem: str) -> Trial:
        Path("a", source).rename(Path("a", target))
        found = [text.replace("\\", "/") for text in study.verify().problems]
        Path("a", target).rename(Path("a", source))
        return name, [problem], found[:1]

    missing = "Entry 3 of a/journal is missing, but a void, amendment or update was recorded there."
    yield after("the newest entry gone", "journal/03-update", "aside", missing)
    renamed = "a/journal/01-update is not the entry that was recorded there: it was renamed or replaced."
    yield after("a void renamed", "journal/01-void", "journal/01-update", renamed)
    Path("a/head.json").write_bytes(earlier_head)
    yield "the head from before the void", ["a/head.json is missing or out of date."], study.verify().problems

    # Entries with true hashes and seals, which no command would have recorded.
    def forged(name: str, entry: Amendment | Update, problem: str) -> Trial:
        shutil.rmtree("copy", ignore_errors=True)
        copy = seqval.Study(shutil.copytree("ended", "copy"))
        copy.chain.append(entry, {}, copy.chain.seals()[-1])
        return name, [problem], copy.verify().problems[:1]

    ended = seqval.Study("ended")
    last, journal, true = ended.records()[-1], tuple(ended.journal()), ended.update(data, dry_run=True)
    plan = {"plan.json": json.dumps(last.plan.to_dict() | {"seed": 2}).encode()}
    hidden = "Amendment 2 does not continue the plan and results that were recorded before it."
    yield forged("a hidden change", Amendment.make(last, journal, "A", plan, changes={}), hidden)
    frozen = "Amendment 2 cannot be recomputed: seed cannot be amended, …"
    yield forged(
        "an unsound change", Amendment.make(last, journal, "A", plan, changes={"seed": [1, 2]}), frozen
    )
    changed = {
        "update.json": true.files["update.json"].replace(b'"events_exposed": 20', b'"events_exposed": 21')
    }
    false = "Update 1 does not recompute: events_exposed is recorded as 21 and comes out as 20."
    yield forged("a false update", Update.make(last, journal, "", {**true.files, **changed}, day=None), false)
