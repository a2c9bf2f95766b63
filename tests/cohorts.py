"""Plans and small cohorts for tests."""

import json
from functools import partial

import pandas as pd

from seqval import Plan
from seqval.methods import monitoring, registry
from seqval.sequential.loop import run_looks

COLUMNS = {
    "entry": "day",
    "exposure": "exposed",
    "outcome": "event",
    "site": "site",
    "confounders": ["sex", "age"],
}


def settings_for(method="gs-gee", *, columns=None, looks=None, boundary=None, **rest):
    """The plan of the `cohort` fixture, with few permutations; a column set to None is left out."""
    columns = {key: value for key, value in (COLUMNS | (columns or {})).items() if value is not None}
    permutations = {"permutations": 499} if method in ("gs-gee", "gs-iptw") else {}
    looks = {"days": [180, 360, 540, 720], "max_n": 2400} | (looks or {})
    return {
        "method": method,
        **rest,
        "columns": columns,
        "looks": looks,
        "boundary": permutations | (boundary or {}),
    }


def plan_for(method="gs-gee", **changes):
    return Plan.from_dict(settings_for(method, **changes))


def make_study(folder, method="gs-gee", **changes):
    """Write `folder`/plan.toml."""
    settings = settings_for(method, **changes)
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items() if not isinstance(value, dict)]
    for name, table in settings.items():
        if isinstance(table, dict):
            lines += [f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
    folder.mkdir(exist_ok=True)
    (folder / "plan.toml").write_text("\n".join(lines))
    return folder


def cells_for(plan, frame):
    return registry.get(plan.method).prepare(plan, monitoring.load(plan, frame)).cells


def two_arms(exposed, comparator, day=1, **columns):
    """Counted rows for (events, people) in each arm."""
    rows = [
        {"day": day, "exposed": arm, "event": event, "n": n, **columns}
        for arm, (events, people) in ((1, exposed), (0, comparator))
        for event, n in ((1, events), (0, people - events))
    ]
    return pd.DataFrame(rows)


#: The columns of `two_arms`.
COUNTED = {"site": None, "confounders": [], "count": "n"}


def decided(method, plan, cells):
    """The looks that `method` itself makes, up to a signal or the end."""
    return list(run_looks(partial(method.decide, plan, cells)))
