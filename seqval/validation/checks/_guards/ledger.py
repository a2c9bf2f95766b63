"""Trials of a study's ledger, of the plan's limits, and of arguments."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock

import seqval
from seqval.validation.checks._guards.cases import dotted, load, table, texts
from seqval.validation.checks._guards.commands import command, error_of, refusal, save, toml
from seqval.validation.checks._guards.trials import Trial

BINOMIAL = {
    "method": "binomial",
    "columns.look": "look",
    "columns.cases": "cases",
    "columns.controls": "controls",
    "looks.max_n": 40,
}
_OVER = (
    "so surveillance is over: its alpha does not cover another look. To describe later data without a test, add "
    "--update. To go on testing, start a new study."
)


def study_of(name: str, settings: Mapping[str, Any]) -> seqval.Study:
    """The study in the folder `name`, with this plan from now on."""
    Path(name).mkdir(exist_ok=True)
    Path(name, "plan.toml").write_text(toml(settings), encoding="utf-8")
    return seqval.Study(name)


def counts(rows: str, name: str = "data.csv") -> str:
    """Write a file of cases and controls by look."""
    return save(name, table(f"look cases controls; {rows}"))


def steps_of_a_study() -> Iterator[Trial]:
    """Looks that a study refuses, and looks that it allows."""

    def refused(message: str, *arguments: object) -> Trial:
        return f"seqval {' '.join(map(str, arguments))}", [message], [refusal(*arguments)]

    data, study = counts("{1..5} 5 5"), study_of("a", BINOMIAL)
    yield "--through 2", ["2"], [str(len(study.look(data, through=2).looks))]
    again = "Look 2 is already recorded, and is never overwritten. The next is look 3."
    yield refused(again, "look", "a", data, "--through", 2)
    with FileLock("a/.lock"):
        yield refused(
            "Another process is working on a. Let it finish, then see what it recorded.", "look", "a", data
        )
    study_of("a", BINOMIAL | {"alpha": 0.1, "boundary.min_events": 2, "columns.site": "Zürich"})
    frozen = (
        "a/plan.toml has changed since look 1, and its statistical settings are frozen:\n  alpha: was 0.05, now 0.1\n"
        '  columns.site: was not set, now "Zürich"\n  boundary.min_events: was not set, now 2\n'
        "Put them back, or start a new study. `seqval amend` can adopt a new schedule, spending or column name."
    )
    yield refused(frozen, "look", "a", data)
    changes = {
        "seed": 2,
        "looks.max_n": 41,
        "counts.ratio": 2,
        "sharing.mask": 5,
        "iptw.trim": 5,
        "matching.ratio": 2,
    }
    for key, value in changes.items():
        study_of("a", BINOMIAL | {key: value})
        yield f"{key} changed", [f"…frozen:\n  {key}: was …\n…"], [error_of(partial(study.look, data))]
    study_of(
        "a", BINOMIAL | {"title": "B", "labels.outcome": "C", "data.missing": "drop", "sharing.rows": True}
    )
    Path("a/looks/.draft").mkdir()  # as a crash leaves it
    Path("a/looks/.draft/result.json").touch()
    yield "wording changed, after a crash", ["3"], [str(len(study.look(data, through=3).looks))]
    yield "--through past the end", ["4"], [str(len(study.look(data, through=5).looks))]
    yield refused(f"The study reached its planned end without a signal at look 4, {_OVER}", "look", "a", data)

    signalled = study_of("b", BINOMIAL).look(counts("1 10 0; 2 5 5"), through=2)
    yield "--through past a signal", ["1"], [str(len(signalled.looks))]
    yield refused(f"The study signalled at look 1, {_OVER}", "look", "b", data)

    yield refused(
        "c is not a study: it has no plan.toml. `seqval init METHOD c` makes one.", "look", "c", data
    )
    yield refused("a already exists and is not an empty folder. Choose another name.", "init", "cssp", "a")
    yield refused("data.csv already exists and is not an empty folder. …", "init", "cssp", data)
    yield refused("There is no method 'gee'. Choose one of: gs-gee, …, scri.", "init", "gee", "c")
    Path("c").mkdir()
    yield "init in an empty folder", ["0"], [str(command("init", "binomial", "c").code)]
    yield refused("absent.csv cannot be read: No such file or directory.", "look", "c", "absent.csv")
    yield refused("data.csv…. Mend that and run the command again.", "init", "cssp", "data.csv/c")
    yield refused("a is a folder. Name the data file inside it.", "look", "c", "a")

    plan = seqval.Plan.load("b/plan.toml")
    Path("b/plan.toml").rename("b/plan.toml.txt")
    calls: dict[str, Any] = {
        "b/plan.toml cannot be read: …. Rename plan.toml.txt: the editor added .txt.": partial(
            plan.load, "b/plan.toml"
        ),
        "absent.toml cannot be read: …. `seqval init` makes a plan.": partial(plan.load, "absent.toml"),
        "through is 0, but must be a look's number, 1 or more.": partial(seqval.monitor, plan, data, 0),
        "through is 0, but …": partial(seqval.Study("c").look, data, through=0),
        "The data must be a pandas DataFrame or a file's path, or a list of them.": partial(
            seqval.monitor, plan, []
        ),
        "The data must be a pandas DataFrame or …": partial(seqval.monitor, plan, [data, 1]),
    }
    yield from ((message[:20], [message], [error_of(call)]) for message, call in calls.items())


def warnings_of_the_command() -> Iterator[Trial]:
    """What `seqval look` prints on standard error."""
    study_of("a", BINOMIAL | {"title": "Δοκιμή, проба"})
    yield "all as planned", [], command("look", "a", counts("1 5 5; 2 5 5"), "--through", 1).warnings
    study_of("a", BINOMIAL | {"title": "試験"})
    due = [
        "The report's font, Roboto, lacks 2 characters: U+8A66 (cjk unified ideograph-8a66) and U+9A13 (cjk unified "
        "ideograph-9a13). The PDF shows the code point instead, as in …8A66…. No number is affected. Labels in Latin, "
        "Greek or Cyrillic letters are printed as they are.",
        texts()["dropped"].format("data.csv", "1 of 3", "1 in 'cases'"),
        "these data revise 2 of the earlier looks' counts. The report lists them.",
        "the data do not reach look 3.",
    ]
    study_of("a", BINOMIAL | {"title": "試験", "data.missing": "drop"})
    yield (
        "revised and short",
        due,
        command("look", "a", counts("1 4 6; 2 5 5; 3 _ 5"), "--through", 3).warnings,
    )
    study_of("a", BINOMIAL)
    yield "ended before K", [], command("look", "a", counts("1 4 6; 2 5 5; 3 10 10"), "--through", 4).warnings


def limits_of_settings() -> Iterator[Trial]:
    """Each setting's default, and values on both sides of its limits."""

    def judged(key: str, value: Any) -> str:
        for name in reversed(key.split(".")):
            value = {name: value}
        try:
            seqval.Plan.from_dict({"method": "scri"} | value)
        except seqval.PlanError as error:
            return str(error)
        return "allowed"

    defaults = dotted(seqval.Plan.from_dict({"method": "scri"}).model_dump(mode="json"))
    lengths = {"looks.days": 1000, "looks.sizes": 1000, "scri.baseline.knots": 20}
    lists = [
        (key, {"allowed": [[*range(1, n + 1)]], "refused": [[*range(1, n + 2)]]})
        for key, n in lengths.items()
    ]
    for key, values in [*load("settings").items(), *lists, ("seed", {"refused": [2**63]})]:
        if "default" in values:
            yield f"{key} by default", [repr(values["default"])], [repr(defaults[key])]
        for value in values.get("allowed", ()):
            yield f"{key} = {value!r:.20}", ["allowed"], [judged(key, value)]
        for value in values.get("refused", ()):
            yield f"{key} = {value!r:.20}", [f"The plan: {key.partition('.')[0]}…"], [judged(key, value)]
