"""The life of a small programme: faults, calendars, damage, corrections and packets. The data are synthetic.

One event is expected in each week. One a week never signals, and twelve in week 1 do.
"""

import json
import logging
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from seqval import Programme, SeqvalError, Study, monitor
from seqval.programme.exchange import Bundle
from seqval.programme.record import Record
from seqval.programme.summary import Summary
from seqval.study.exchange import Packet
from seqval.validation import printed
from seqval.validation.checks._guards.commands import command, error_of
from seqval.validation.checks._guards.lives import boxes, files, prints, read, refused
from seqval.validation.checks._guards.trials import Trial

_PLAN = """format = 2
method = "poisson"
programme = { alpha = "shared", reserve = 1 }
looks.max_n = 9
boundary.spending = "pocock"
columns = { look = "week", events = "{outcome}", expected = "e" }
[[series]]
outcomes = ["a", "b"]
"""


def _made(name: str, plan: str = _PLAN) -> Programme:
    Path(name).mkdir()
    Path(name, "plan.toml").write_text(plan, encoding="utf-8")
    return Programme(name)


def _data(weeks: int, a: object = 1, b: object = 1) -> str:
    rows = "".join(f"{week},{7 * week},1,{a},{b},1\n" for week in range(1, weeks + 1))
    Path("data.csv").write_text(f"week,day,e,a,b,c\n{rows}", encoding="utf-8")
    return "data.csv"


def _looks(summary: Summary | None) -> str:
    assert summary
    return " ".join(
        f"{one.name}{one.looks}{'!' * bool(one.fault)}{'*' * one.signal}" for one in summary.series
    )


def _look(programme: Programme, name: str, data: str, expected: str, **options: object) -> Trial:
    """A look, after which each series has so many. ! marks a fault, and * a signal."""
    return name, [expected], [_looks(programme.look(data, reports=False, **options))]  # type: ignore[arg-type]


def _fails(name: str, call: Callable[[], object], message: str) -> Trial:
    return name, [message], [error_of(call)]


def _edit(path: str, old: str, new: str) -> None:
    Path(path).write_text(Path(path).read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def faults() -> Iterator[Trial]:
    """A fault in one series, and catching it up."""
    p, before = _made("p"), files("p")
    yield _look(p, "dry run", _data(5), "a2 b2", through=2, dry_run=True)
    yield (
        "dry run and check write nothing",
        ["2 True"],
        [f"{len(p.check(_data(5)).done)} {files('p') == before}"],
    )
    yield _fails("void", lambda: p.void("x"), "p has no look that counts, so there is nothing to void.")
    yield _fails(
        "amend", lambda: p.amend("x"), "No look is recorded, so the plan can still be edited without …"
    )
    reply = command("look", "p", _data(5, b="x"))
    said = [
        str(reply.code),
        reply.err.splitlines()[-1],
        reply.out.splitlines()[-3],
        *boxes(read("p/summaries/01/summary.pdf"))[1:],
    ]
    yield (
        "a fault is named",
        [
            "2",
            "Error: series “b”: data.csv, lines 2, 3, 4, 5, 6: column 'b' is not a number …",
            "Look 1 is not complete. To catch up “b”, run `seqval look p DATA --look 1`, which spends no look of the …",
            "Not up to date: 1 series: The figures of “b” are those last recorded, …",
        ],
        said,
    )
    yield _look(p, "the fault again", _data(5, b="x"), "a1 b0!")
    yield _look(p, "mended", _data(5), "a1 b1")
    yield refused("look p data.csv --look 1", "The next look is look 2, not look 1, so nothing was run.")
    yield refused("look p data.csv --through 1", "Look 1 is already recorded, and is never overwritten. …")
    yield refused("look p data.csv --series z", "There is no series “z”. The series are “a” and “b”.")
    yield refused("look p data.csv --update", "No series has ended, so later data belong to the next look. …")
    yield refused("look p data.csv --late A", "--missing, --late and --set-aside go with site packets, …")
    _data(1)
    yield refused("look p data.csv", "No series is due at look 2, so nothing was recorded. For “a”: …")
    yield refused("look p data.csv --check", "No series is due at look 2, so there is nothing to check.")
    yield _look(p, "week 2, with a fault", _data(2, b="x"), "a2 b1!")
    yield _look(p, "a lasting fault does not hold back week 3", _data(3, b="x"), "a3 b1!")
    yield _look(p, "week 4 catches it up", _data(4), "a4 b4")
    yield _look(p, "one series alone", _data(6), "a5 b4", series="a")
    yield _look(p, "then the other", _data(6), "a5 b5")
    yield prints(
        "status p",
        *["…"] * 6,
        "An alpha of 0.05 is shared among the 2 series…",
        "The latest summary is in p/summaries/07.",
        "When its data are in, run `seqval look p DATA --look 6`.",
        writes=False,
    )
    p = _made("q", _PLAN + '[override.a]\nfiles = "DATA.*"\n[override.b]\nfiles = "b*.csv"')
    yield (
        "no file",
        ["No data file is named like 'b*.csv'. Give its files too."],
        [*p.look(_data(1), reports=False).faults.values()],
    )
    yield refused(
        "look q data.csv z.csv",
        "No series reads z.csv. Leave it out, or add its name to the files of a series.",
    )


def calendars() -> Iterator[Trial]:
    """A weekly series beside a fortnightly one."""
    plan = _PLAN.replace('look = "week"', 'entry = "day"')
    p = _made("p", f"{plan}[override.a]\nlooks.days = [7, 14, 21]\n[override.b]\nlooks.days = [14, 28]")
    yield _look(p, "day 7", _data(1), "a1 b0")
    yield _look(p, "day 14 with an old extract", _data(1), "a1! b0", series="a")
    yield _look(p, "day 14 with a fault", _data(3, a="x"), "a1! b1")
    yield _look(p, "day 14", _data(4), "a2 b1")
    yield _look(p, "day 21", _data(4), "a3 b1")
    yield _look(p, "day 28", _data(4), "a3 b2")
    yield refused("look p data.csv", "Every series has ended, so surveillance is over. …")
    yield "the end", ["No test is left to make. …"], [p.status().next_step]
    found = p.update(_data(6), series="a", reports=False)
    yield "update", ["a 4"], [f"{name} {one.result.events_exposed}" for name, one in found.done.items()]
    shutil.rmtree("p/series/b")
    yield (
        "a deleted series",
        ["Error: Series “b”: series/b is missing, …"],
        [command("look", "p", "data.csv").err],
    )


def damage() -> Iterator[Trial]:
    """Each change to a programme's plan or files, on a copy."""
    whole = _made("whole", "sharing.mask = 20\n" + _PLAN)
    whole.look(_data(2, a=12), reports=False)
    shutil.copytree("whole/series/b", "earlier")
    whole.look(_data(2, a=12))
    yield "sound", ["()"], [str(whole.verify().problems)]
    page = read("whole/summaries/02/releasable.pdf")
    yield (
        "releasable",
        [
            "a Signal 1 0 0 0 No",
            "b No signal so far 2 0 0 0 No",
            "series,state,signal,signal_side,look",
            "no figure",
        ],
        [
            *(" ".join(row.cells) for row in page.one(printed.PrintedTable, "Every series").rows),
            Path("whole/summaries/02/releasable.csv").read_text(encoding="utf-8").splitlines()[0],
            *(
                re.findall(r"\b12\b|[0-9a-f]{16}", " ".join(str(t) for _, t in printed.leaves(page)))
                or ["no figure"]
            ),
        ],
    )

    def rolled_back() -> None:
        shutil.rmtree("p/series/b")
        shutil.copytree("earlier", "p/series/b")

    def unrecorded() -> None:
        for folder in ("p/plans", "p/summaries"):
            shutil.rmtree(folder)
        Path("p/programme.json").unlink()

    def forged(key: str, value: object) -> None:
        stored = whole.summaries()[-1].to_dict()
        stored["series"][0][key] = value
        Record(Path("p")).append("summary", stored, looks=2)

    def amended_apart() -> None:
        Path("p/series/b/series.json").unlink()
        _edit("p/series/b/plan.toml", "max_n = 9", "max_n = 8")
        Study("p/series/b").amend("Apart")
        Path("p/series/b/plan.toml").unlink()

    heading = "# seqval writes this file from the programme's plan.toml. Edit that one, and not this."
    yield (
        "a series' plan file",
        [heading],
        whole.study("a").plan_file.read_text(encoding="utf-8").splitlines()[:1],
    )
    frozen = "p/plan.toml has changed since look 1, and its series and statistical settings are frozen:\n  …"
    cases: list[tuple[Callable[[], object], str, str]] = [
        (
            lambda: _edit("p/plan.toml", '"a", "b"', '"b", "c"'),
            "…: the series “a” is removed.",
            f"{frozen}\n…\n…",
        ),
        (
            lambda: _edit("p/plan.toml", "max_n = 9", "max_n = 8"),
            "…: looks.max_n: was 9, now 8, in every series.",
            f"{frozen}\n…",
        ),
        (
            lambda: shutil.rmtree("p/series/a"),
            "… is missing, but the programme has recorded it. Restore it from a copy.",
            "a1!* b3",
        ),
        (
            rolled_back,
            "… lacks looks that the programme has summarised, or is another series' folder. …",
            "a1* b2!",
        ),
        (
            lambda: _edit("p/series/b/plan.toml", "max_n = 9", "max_n = 8"),
            "… differs from its programme's plan in looks.max_n. A series takes its plan from the programme…",
            "a1* b2!",
        ),
        (
            lambda: Path("p/series/b/series.json").unlink(),
            "… is missing or was altered. The next look writes it again.",
            "a1* b3",
        ),
        (
            lambda: shutil.copytree("earlier", "p/series/z"),
            "… has looks, but is not a series of the programme's plan. …",
            "p/series/z has looks, …",
        ),
        (
            lambda: _edit("p/summaries/01/summary.csv", "True", "False"),
            "p/summaries/01/summary.csv was altered …",
            "a1* b3",
        ),
        (
            lambda: _edit("p/summaries/02/summary.json", "true", "false"),
            "p/summaries/02/summary.json was altered …",
            "… Restore the programme from a copy.",
        ),
        (
            lambda: shutil.rmtree("p/summaries/02"),
            "… does not name the newest plan or summary. …",
            "p/programme.json does not name …",
        ),
        (
            lambda: shutil.rmtree("p/plans/01"),
            "… does not follow the plan or summary before it: …",
            "p/summaries/01 does not follow …",
        ),
        (
            unrecorded,
            "… has looks, but the programme's record of its plan is missing. …",
            "p/series/a has looks, …",
        ),
        (lambda: forged("latest", None), "… does not show what the series' ledger held.", "a1* b3"),
        (
            lambda: forged("alpha", 0.5),
            "… does not hold the series and the alphas of the plan that was in force.",
            "a1* b3",
        ),
        (amended_apart, "Series “b”: …", "a1* b2!"),
    ]
    for number, (change, problem, after) in enumerate(cases, 1):
        shutil.rmtree("p", ignore_errors=True)
        p = Programme(shutil.copytree("whole", "p"))
        change()
        yield (
            f"change {number}, verify",
            [problem],
            [one.replace("\\", "/") for one in p.verify().problems[:1]],
        )
        with _quiet():
            try:
                found = _looks(p.look(_data(3, a=12), reports=False))
            except SeqvalError as error:
                found = str(error).replace("\\", "/")
        yield f"change {number}, look", [after], [found]
    unadopted = "… was recorded under a plan that the programme has not adopted."
    yield "the last of them", [unadopted], [p.summaries()[-1]["b"].fault]


def corrections() -> Iterator[Trial]:
    """Voids and amendments, of the programme and through a series' folder."""
    p = _made("p")
    p.look(_data(2, a=12), reports=False)
    yield refused("look p/series/a data.csv", "The series “a” has ended, so surveillance is over. …")
    yield refused(
        "void p --reason x --look 2", "The latest look is look 1, not look 2, so nothing was voided."
    )
    command("void", "p/series/a", "--reason", "Wrong extract")
    yield (
        "a voided signal",
        [
            "No signal in any of 2 series: …",
            "Not up to date: …",
            "Voided: 1 look, of which 1 had signalled: A signal was voided in “a”. …",
        ],
        boxes(read("p/summaries/02/summary.pdf")),
    )
    yield _look(p, "the voided series alone", _data(2), "a1 b1")
    p.study("a").look(_data(2))
    yield (
        "a look in a series' folder",
        ["No summary shows the latest step of “a” yet. The next look writes one."],
        p.status().warnings,
    )
    yield _look(p, "is not repeated", _data(3), "a2 b2")
    yield "void of the whole look", ["a1 b1"], [_looks(p.void("Wrong week", reports=False).summary)]
    yield refused(
        "amend p --reason x",
        "There is nothing to amend: p/plan.toml is the plan in force. Edit it first, or name a site …",
    )
    yield refused("amend p/series/a --reason x", "A series takes its plan from its programme. …")
    for old, new, message in (
        (
            '"a", "b"',
            '"a", "b", "c"',
            "This would move the share of alpha of “a” from 0.01666 to 0.0125, and its looks have "
            "spent from that share. …",
        ),
        ('"a", "b"', '"a", "c"', "The series “b” cannot be removed, because it has recorded a look, …"),
        (
            '"shared", reserve = 1',
            '"each"',
            "Alpha cannot be amended from 0.05 shared to for each series, because the recorded looks "
            "and their reports rest on it. …",
        ),
        ("format = 2", "format = 2\nseed = 2", "Series “a”: seed cannot be amended, …"),
    ):
        p.plan_file.write_text(_PLAN.replace(old, new), encoding="utf-8")
        yield refused("amend p --reason x", message)
    p.plan_file.write_text(
        _PLAN.replace(", reserve = 1", "").replace('"b"', '{ name = "b", looks.max_n = 8 }, "c"'),
        encoding="utf-8",
    )
    made = p.amend("A new concern")
    page = read(f"{made.summary.folder}/summary.pdf")
    yield (
        "a series from the reserve",
        [
            "The first look of “c” will be at data that other series have been tested on. Alpha is "
            "held only if those results, …",
            "the series “c” is added looks.max_n: was 9, now 8, in “b”",
            "A new concern",
        ],
        [
            *made.warnings,
            *(" ".join(text.split()) for _, text in page.one(printed.PrintedFacts, "Amendment 1").rows[1:]),
        ],
    )
    yield _look(p, "it catches up", _data(3), "a1 b1 c1")
    yield _look(p, "and all go on", _data(3), "a2 b2 c2")
    yield "all of it verifies", ["()"], [str(p.verify().problems)]
    q = _made("q", _PLAN.replace('"shared", reserve = 1', '"each"'))
    q.look(_data(1), reports=False)
    _edit("q/plan.toml", '"b"', '"b", "c"')
    rises = "The series' alphas now add up to 0.15, and no longer to 0.1, so the chance of any false signal rises."
    yield "a series with its own alpha", [rises], q.amend("More", reports=False).warnings[1:]
    yield refused("request q --site A", "Series “a”: poisson has no site packets. …")
    shutil.rmtree("q/series/a")
    yield refused("amend q --reason x", "A damaged programme cannot be amended. …")
    yield "status", ["Run `seqval verify q`, which names all the damage, …"], [q.status().next_step]


def packets() -> Iterator[Trial]:
    """Two sites answer for two outcomes."""
    plan = """format = 2
method = "cssp"
programme.alpha = "shared"
model.adjustment = "published"
looks = { days = [10, 20], max_n = 4000 }
columns = { entry = "day", exposure = "x", outcome = "{outcome}", site = "site", count = "n" }
[[series]]
outcomes = ["a", "b"]
"""
    p, sent = _made("p", plan), "site-A-look-01.json site-B-look-01.json"
    cells = ((1, 0, 0, 400), (0, 0, 0, 410), (1, 1, 0, 5), (0, 1, 1, 3), (1, 0, 1, 4))
    rows = [
        (site, day, x, a, b, n + k) for k, site in enumerate("AB") for day in (10, 20) for x, a, b, n in cells
    ]
    pooled = pd.DataFrame(rows, columns=["site", "day", "x", "a", "b", "n"])
    for site, own in pooled.groupby("site"):
        own.to_csv(f"{site}.csv", index=False)
    pooled[pooled["site"] == "B"].drop(columns="b").to_csv("short.csv", index=False)
    yield prints(
        "request p --site A --site B",
        "Send p/requests/look-01.json to: A and B. It is for 2 series.",
        "With …",
    )
    codes = [command("site", "p/requests/look-01.json", file).code for file in ("A.csv", "short.csv")]
    yield "a site that lacks a column", ["[0, 2]"], [str(codes)]
    yield refused(
        f"look p {sent} --through 2", "Packets are for one look, so --through does not go with them."
    )
    yield refused(f"look p {sent} --look 2", "These packets are for look 1, not look 2, so nothing was run.")
    yield refused("request p --series a", "A request for a look is for every series that is due. …")
    summary = p.look(sent.split(), reports=False)
    yield (
        "the other series",
        ["a1 b0!", "There is no packet from site B. …"],
        [_looks(summary), summary["b"].fault],
    )
    yield "a new request is for the one behind", ["b"], [*p.request().requests]
    command("site", "p/requests/look-01.json", "B.csv")
    summary = p.look(sent.split(), reports=False)
    for one in summary.series:
        alone = monitor(p.plan.series[one.name].plan, pooled, through=1).looks
        figures = [
            f"{x.look} {x.statistic} {x.boundary} {x.alpha_spent} {x.estimate}"
            for x in (*alone, one.latest)
            if x
        ]
        yield f"series {one.name} against the pooled data", figures[:1], figures[1:]
    yield refused(f"look p {sent}", "The next look is look 2, not look 1, so nothing was run.")
    Path("single.json").write_text(
        json.dumps(json.loads(Path("site-A-look-01.json").read_bytes())["series"]["a"]), encoding="utf-8"
    )
    yield refused(
        "look p single.json",
        "single.json is the packet of a single study. Send the site the programme's request.",
    )
    yield _fails(
        "a programme's packet",
        lambda: Packet.read(Path("site-A-look-01.json")),
        "This file is for a programme of many series. …",
    )
    Path("empty.json").write_bytes(
        Bundle(kind="packet", title="", look=2, purpose="look", parts={}).to_bytes()
    )
    yield refused(
        "look p empty.json", "empty.json: it must hold one series or more, for a look or an update. …"
    )
    p.request()
    command("site", "p/requests/look-02.json", "A.csv")
    yield refused(
        "look p site-A-look-02.json site-B-look-01.json",
        "site-B-look-01.json answers the request look-01.json, and this step needs every site's "
        "answer to one request for a look.",
    )
    yield (
        "a site leaves",
        ["site B is taken off the list"],
        p.amend("Left", remove_sites=["B"], reports=False).changes,
    )
    yield _look(p, "the rest go on", "site-A-look-02.json", "a2 b2")
    yield "all of it verifies", ["()"], [str(p.verify().problems)]


@contextmanager
def _quiet() -> Iterator[None]:
    """Without the warnings that seqval logs."""
    handler = logging.NullHandler()
    logging.getLogger("seqval").addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger("seqval").removeHandler(handler)
