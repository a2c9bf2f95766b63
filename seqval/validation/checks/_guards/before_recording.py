"""Trials of what comes before a look is recorded: dry runs, checks of the data, and the stop on doubtful data."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import seqval
from seqval.methods import monitoring
from seqval.validation import printed
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.commands import command, error_of, save
from seqval.validation.checks._guards.ledger import counts, study_of
from seqval.validation.checks._guards.lives import COHORT, COUNTS, files, prints, read, refused
from seqval.validation.checks._guards.trials import ESTIMATES, Trial

_STOPS = COHORT | {"data.doubtful": "stop"}


def trying() -> Iterator[Trial]:
    """Dry runs, checks of the data, the number of the look, and the study's status."""
    study, data = study_of("a", COUNTS), counts("1 5 5; 2 10 0")
    yield prints(
        "status a",
        "Sequential safety surveillance (binomial)",
        "No look is recorded yet.",
        "The next look is look 1.",
        "When its data are in, run `seqval look a DATA --look 1`.",
        writes=False,
    )
    # 15 of 20 give 15 ln 1.5 + 5 ln 0.5 = 2.616. The boundaries are 9 of 10, which has a chance of 0.0107, and
    # 15 of 20, which has 0.0207. Both are reached with a chance of 0.0043, so 0.0271 is spent.
    would = (
        "Look 2: SIGNAL (statistic 2.616, boundary …). Surveillance would be over. This was a dry run: "
        "nothing was …"
    )
    yield prints(f"look a {data} --through 2 --dry-run", would, writes=False)
    sound = "They show no sign of being stale or heavily revised. No test was made, and nothing was recorded."
    yield prints(f"look a {data} --check", "The data of look 1 can be read.", sound, writes=False)
    tried = command("look", "a", data, "--through", 2, "--dry-run", "--json").out
    yield refused(f"look a {data} --look 2", "The next look is look 1, not look 2, so nothing was run.")
    yield refused(
        f"look a {data} --check --dry-run", "--check is of the next look's data alone, so it takes no …"
    )
    study.look(data, look=1)
    yield refused(f"look a {data} --look 1", "The next look is look 2, not look 1, so nothing was run.")
    yield "a dry run against the look", [str(json.loads(tried))], [str(study.look(data, look=2).to_dict())]
    yield prints(
        "status a",
        "…",
        "Surveillance is over: look 2 signalled.",
        "Look 2: SIGNAL (statistic 2.616, …). Alpha spent is 0.0271 of 0.05, with 50.0% of the planned size.",
        "No test is left to make. To describe later data, run `seqval look a DATA --update`.",
        writes=False,
    )
    study_of("a", COUNTS | {"alpha": 0.1})
    due = [
        "a/plan.toml differs from the recorded plan in alpha.",
        "Mend that. An edited plan can be adopted with …",
    ]
    yield "status of an edited plan", due, [*study.status().problems, study.status().next_step]
    Path("a/looks/02/inputs.bin").unlink()
    yield prints(
        "status a",
        *(
            "…",
            "The study is damaged. …",
            "Look 1: no signal …",
            "Problem: a/looks/02/inputs.bin is missing.",
        ),
        "Run `seqval verify a`, which names all the damage, and restore those files from a copy.",
        code=1,
        writes=False,
    )

    # Whichever arm has the events, a check says the same.
    study_of("b", _STOPS | {"looks.start": "2020-01-01"})
    for arms in ("37/100:3/100", "3/100:37/100"):
        save("data.csv", table(f"entry site sex arms; 100 A F {arms}"))
        held = "The data of look 1, day 100, can be read. They hold 200 people. The only site is A."
        yield prints("look b data.csv --check", held, sound, writes=False)
    yield "the next look's date", ["2020-04-09"], [str(seqval.Study("b").status().next_date)]


def thresholds() -> Iterator[Trial]:
    """Deliveries on both sides of each sign of stale or heavily revised data."""

    def doubts(name: str, rows: str, *due: str, header: str = "entry site sex arms") -> Trial:
        return name, due, seqval.Study("a").check(save("data.csv", table(f"{header}; {rows}"))).doubts

    def start(settings: dict[str, object], rows: str) -> None:
        shutil.rmtree("a", ignore_errors=True)
        study_of("a", settings).look(save("data.csv", table(rows)))

    # Look 1 has 1,000 people and 40 events.
    first, new = "100 A F 20/500:20/500", "200 A F 1/9:1/9"
    start(_STOPS, f"entry site sex arms; {first}")
    old = "The data end at day {}, and this look takes them up to day 200, so they may be an old extract."
    yield doubts("the same file", first, old.format(100))
    yield doubts("an empty period, with later rows", f"{first}; 201 A F 1/9:1/9")
    yield doubts("silent for half of the period", f"{first}; {{101..150}} A F 0/1:0/1")
    yield doubts("and a day more", f"{first}; {{101..149}} A F 0/1:0/1", old.format(149))
    yield doubts("rows that are always far apart", f"{first}; 120 A F 0/1:0/1; 140 A F 0/1:0/1")
    lost = "Of the {} that look 1 counted, {} are gone or are now counted elsewhere."
    yield doubts("a tenth of the people gone", f"100 A F 20/400:20/500; {new}")
    yield doubts("and one more", f"100 A F 20/399:20/500; {new}", lost.format("people", "10%"))
    yield doubts("a quarter of the events gone", f"100 A F 20/500:10/500; {new}")
    yield doubts("and one more event", f"100 A F 31/500:9/500; {new}", lost.format("events", "28%"))
    grown = "The {} in the periods of look 1 have at least {}, which late claims seldom do."
    yield doubts("late claims", f"100 A F 39/750:39/749; {new}")
    yield doubts(
        "half as many again", f"100 A F 20/750:20/750; {new}", grown.format("people", "grown by half")
    )
    doubled = grown.format("events", "doubled, in all or in one group")
    yield doubts("one arm's events doubled", f"100 A F 40/500:20/500; {new}", doubled)
    recoded = (
        "Over a tenth of the people of look 1 now have another level of sex, so the coding may have changed."
    )
    yield doubts("a level respelt", f"100 A f 20/500:20/500; {new}")
    yield doubts("a level recoded", f"100 A 2 20/500:20/500; {new}", recoded)
    yield doubts("a site that joins with its past", f"{first}; 100 B F 90/900:90/900; {new}")
    gone = "Look 1 had people from site A, and these data have none of them."
    yield doubts("a site gone", "100 B F 20/500:20/500; 200 B F 1/9:1/9", gone)

    both = "{91..100} A F 0/1:0/1; {91..100} B F 0/1:0/1"
    start(_STOPS, f"entry site sex arms; {both}")
    one = "This look takes data up to day 200, but they end much sooner at site B (day 100), so they may be an old …"
    yield doubts("one site's old file", f"{both}; {new}", one)
    seqval.Study("a").look("data.csv", reason="Site B has closed")
    yield doubts("and the look after", f"{both}; {new}; 300 A F 1/9:1/9")

    start(COUNTS | {"looks.days": [10, 20, 30]}, "look cases controls; 1 6 6")
    by_look = partial(doubts, header="look cases controls")
    yield by_look(
        "no row for the period",
        "1 6 6",
        "The data end at period 1, and this look takes them up to period 2, …",
    )
    yield by_look("a row of zeros", "1 6 6; 2 0 0")
    yield by_look("four events moved", "1 10 2; 2 1 1")
    yield by_look("five events moved", "1 11 1; 2 1 1", lost.format("events", "42%"))


def going_on() -> Iterator[Trial]:
    """The stop, and a look that goes on with a reason."""
    study = study_of("a", COUNTS)
    study.look(counts("1 5 5"))
    stop = (
        "Look 2 stopped before its test, and was not recorded:\n  Of the events that look 1 counted, 50% are gone or "
        "are now counted elsewhere.\nCheck that these are the right data. If they are, run the look again with "
        "--reason TEXT, which the report will print."
    )
    data = counts("1 10 0; 2 9 1")
    with patch.object(monitoring, "run_look", side_effect=AssertionError("The test was computed.")):
        yield refused(f"look a {data}", stop)
        yield refused(f"look a {data} --dry-run --json", stop)
        would = "The look would stop here, unless it is given a --reason. …"
        yield prints(f"look a {data} --check", "…", "  Of the events …", would, code=1, writes=False)
    yield refused(
        f"look a {data} --reason", "The reason has 1,001 characters, and the limit is 1,000. …", "x" * 1001
    )
    yield prints(f"look a {data} --reason Recoded", "Look 2: SIGNAL …", *ESTIMATES, "…")
    note = "Possible bias. This look went on with doubtful data. Reason given: “Recoded”. Of the events that look 1 …"
    lists = read("a/looks/02/report.pdf").all(printed.PrintedBullets)
    yield "the first page", [note], [" ".join(one.items[0].split()) for one in lists if one.page == 1]

    older = study_of("b", COUNTS | {"format": 1})
    kept = older.look(counts("1 5 5"), reason="x" * 1000).looks[0].warnings[0]
    yield "a reason that was not needed", ["Reason given for this look: “xx…xx”."], [kept]
    yield "format 1 does not stop", ["True"], [str(older.look(counts("1 10 0; 2 9 1")).signal)]

    short = study_of("c", COUNTS | {"looks.days": [10, 20, 30, 40]})
    reply = command("look", "c", counts("1 5 5; 2 5 5"), "--through", 4, "--dry-run")
    due = [
        "Look 3 stopped before its test, and was not recorded:",
        "the data do not reach look 3.",
        "Look 2, day 20: …",
    ]
    yield "--through, past the data", due, [*reply.warnings, reply.out]
    before = files()
    made = seqval.monitor(short.plan, "data.csv")
    yield "monitor does not stop", ["4 True"], [f"{len(made.looks)} {files() == before}"]
    yield "an empty reason", ["The reason is empty. Say why, …"], [error_of(partial(study.void, " \n"))]
