"""Trying a case, and setting what seqval said against what it must say."""

import re
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import seqval
from seqval import limits
from seqval.methods import registry
from seqval.validation.checks._guards.cases import GuardCase, as_list, cases, load, table
from seqval.validation.checks._guards.commands import command, error_of, refusal, save, scratch, toml
from seqval.validation.model import EXACT, Check, Comparison, Context, Evidence

#: A trial's name, the lines that it must give, and the lines that it gave. "…" stands for any words.
Trial = tuple[str, Sequence[str], Sequence[str]]

#: The stored column of each column of the table in `methods.toml` that the cases of reading write.
_STORED = {
    "entry": "entry",
    "band": "confounder",
    "bmi": "continuous",
    "exposure": "exposed",
    "outcome": "event",
    "follow_up": "follow_up",
}


#: What a command prints of the estimates at a study's end. The end-to-end checks compare their figures.
ESTIMATES = ("…, allowing for stopping: …", "Ignoring the stopping rule: …")


def compared(label: str, trials: Iterable[Trial]) -> Comparison:
    """One value for each trial, which starts with its name."""
    expected, observed = [], []
    for name, *sides in trials:
        wanted, found = ("\n".join([f"{name}:", *lines]) for lines in sides)
        fits = re.fullmatch(".*".join(map(re.escape, wanted.split("…"))), found)
        expected.append(wanted)
        observed.append(wanted if fits else found)
    return Comparison(label, expected, observed, EXACT)


def check_of(
    check: str, title: str, requirements: str, *sources: str | Callable[[], Iterable[Trial]]
) -> Check:
    """A check of the cases in files of `fixtures/guards`, or of the trials that functions make in a scratch folder."""

    def run(context: Context) -> Iterator[Comparison]:
        for source in sources:
            with scratch():
                trials = (
                    [tried(case) for case in cases(source)] if isinstance(source, str) else list(source())
                )
            label = f"Cases of {source}.toml" if isinstance(source, str) else str(source.__doc__).rstrip(".")
            yield compared(label, trials)

    return Check(
        id=check,
        title=title,
        requirements=tuple(requirements.split()),
        evidence=Evidence.OWN_DEFINITION,
        source="Synthetic cases whose results follow from how they are built, under the rules in seqval's manual",
        run=run,
    )


def tried(case: GuardCase) -> Trial:
    """Run a case in a folder of its own."""
    kind = case.own.get("run", "look")
    expected = case.sentences("refused") or [*case.sentences("says"), *_fields(case.part("finds"))]
    if kind == "read" and "refused" not in case.own:
        expected += true_values(case.part("true"), case.own.get("kept"))
    with scratch(), patch.dict(vars(limits), case.part("limits")):
        try:
            return case.name, expected, _RUNS[kind](case)
        except seqval.SeqvalError as error:
            return case.name, expected, [f"[refused] {error}"]


def _fields(values: Mapping[str, Any]) -> list[str]:
    return [f"{name} = {value}" for name, value in values.items()]


def _files(case: GuardCase, key: str = "rows") -> list[str]:
    """Write the data under `key` as data.csv, data2.csv and so on, and the plan."""
    tables = [table(text) for text in as_list(case.own[key])]
    revising = {"data.doubtful": "record"} if "before" in case.own else {}  # These cases revise on purpose.
    Path("plan.toml").write_text(toml(revising | case.settings(tables[0][0])), encoding="utf-8")
    names = ["data.csv", *(f"data{k}.csv" for k in range(2, len(tables) + 1))]
    return [save(name, rows, **case.part("save")) for name, rows in zip(names, tables, strict=True)]


def _refused(case: GuardCase, files: list[str]) -> list[str]:
    """A subject's first case goes through the command, and the others through `Study`, which is quicker."""
    if case.number == 1:
        return [refusal("look", ".", *files)]
    return [error_of(lambda: seqval.Study(".").look(files))]


def _look(case: GuardCase) -> list[str]:
    """The last look's warnings, standing limits, revisions and notes on sites."""
    through = case.own.get("through")
    if "before" in case.own:
        files = _files(case, "before")
        seqval.Study(".").look(files, through=through and through - 1)
    files = _files(case)
    if "refused" in case.own:
        return _refused(case, files)
    if "before" in case.own:
        look = seqval.Study(".").look(files).looks[-1]
    else:
        look = seqval.monitor(seqval.Plan.load("plan.toml"), files, through).looks[-1]
    plan = seqval.Plan.load("plan.toml")
    rows = registry.get(plan.method).look_parameters(plan, look)
    return [
        *look.warnings,
        *(text for label, text in rows if label in ("Bins", "Limit", "Unmatched")),
        *look.revisions,
        *(
            f"{site.site}{'' if site.included else ', left out'}: {site.note}"
            for site in look.sites
            if site.note
        ),
        *_fields({name: getattr(look, name) for name in case.part("finds")}),
    ]


def _plan(case: GuardCase) -> list[str]:
    """The warnings that `seqval verify` gives before the first look."""
    files = _files(case)
    if "file" in case.own:
        save("plan.toml", [], layout=case.own["file"], **case.part("save"))
    if "refused" in case.own:
        return _refused(case, files)
    reply = command("verify", ".")
    if (reply.code, reply.out) != (0, "No look is recorded yet. The plan can be run."):
        return [f"[exit code {reply.code}] {reply.out}"]
    plan = seqval.Plan.load("plan.toml")
    return [*reply.warnings, *_fields({name: getattr(plan, name) for name in case.part("finds")})]


def _design(case: GuardCase) -> list[str]:
    """A design's warnings. One that can never signal also raises a Python warning."""
    arguments = {name: value for name, value in case.part("arguments").items() if value != "unset"}
    call = partial(getattr(seqval.design, case.own["call"]), **arguments)
    if "refused" in case.own:
        return [error_of(call)]
    with warnings.catch_warnings(record=True, action="always") as raised:
        design = call()
    announced = [str(one.message) for one in raised if one.category is seqval.design.DesignWarning]
    due = [text for text in design.warnings if text.startswith("This design can never signal")]
    return [*design.warnings, *([] if announced == due else [f"[Python's warnings were {announced}]"])]


def _simulation(case: GuardCase) -> list[str]:
    """The warnings of `seqval simulate`, from a population or else with the rows as pilot data."""
    source = ["--pilot", *_files(case)]
    if "population" in case.own:
        Path("population.toml").write_text(case.own["population"], encoding="utf-8")
        source = ["--population", "population.toml"]
    reply = command("simulate", "plan.toml", *source, "--workers", 1, "--rr", 1, *case.own["arguments"])
    return reply.warnings if reply.code == 0 else [f"[exit code {reply.code}] {reply.err}"]


def written_columns(changed: Mapping[str, str]) -> dict[str, list[str]]:
    """The cells of the table that the cases of reading write."""
    return {name: cells.split("|") for name, cells in (load("methods")["written"] | dict(changed)).items()}


def true_values(changed: Mapping[str, Any], kept: Sequence[int] | None = None) -> list[str]:
    """That table's true values, in the rows `kept`."""
    columns = load("methods")["true"] | dict(changed)
    rows = {name: [values[k - 1] for k in kept] if kept else values for name, values in columns.items()}
    return _fields({name: rows[name] for name in _STORED})


def read_back(data: Any, settings: Mapping[str, Any]) -> list[str]:
    """The notes and the values that a look stores of that table. Its follow-up numbers the rows."""
    notes, columns = stored(data, settings)
    return [*notes, *_fields(columns)]


def stored(data: Any, settings: Mapping[str, Any]) -> tuple[Sequence[str], dict[str, list[Any]]]:
    """`read_back` as values."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.toml").write_text(toml(settings), encoding="utf-8")
        seqval.Study(folder).look(data)
        inputs = seqval.Study(folder).records()[-1].inputs
    cells = inputs.tables["cells"].sort_values("follow_up")
    cells = cells.rename(columns=lambda name: name.partition(":")[0])
    cells = cells.loc[cells.index.repeat(cells["n"])]
    return inputs.notes, {name: list(map(_plain, cells[key])) for name, key in _STORED.items()}


def _plain(value: Any) -> Any:
    return value if isinstance(value, str) or value % 1 else int(value)


def _read(case: GuardCase) -> list[str]:
    columns = written_columns(case.part("write"))
    name = save("data.csv", [list(columns), *zip(*columns.values(), strict=True)], **case.part("save"))
    if "refused" not in case.own:
        return read_back(name, case.settings(list(columns)))
    Path("plan.toml").write_text(toml(case.settings(list(columns))), encoding="utf-8")
    return _refused(case, [name])


_RUNS = {"look": _look, "plan": _plan, "design": _design, "simulation": _simulation, "read": _read}
