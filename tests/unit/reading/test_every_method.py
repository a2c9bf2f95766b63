"""Each method's example gives the same result in every form that its files are saved in."""

import datetime
import gzip
import tomllib
from functools import cache

import pandas as pd
import pytest

from seqval.errors import DataError
from seqval.methods import registry
from seqval.methods.monitoring import monitor
from seqval.plan import METHODS, Plan

START = datetime.date(2005, 9, 6)


def dated(frame, form):
    """The frame with its dates as text in `form`."""
    dates = frame.select_dtypes("datetime")
    return frame.assign(**{name: dates[name].dt.strftime(form) for name in dates})


def worded(frame, plan, no, yes):
    """The frame with other words for an outcome of 0 and 1."""
    name = plan.columns.outcome
    if name not in frame or not frame[name].isin([0, 1]).all():
        return frame
    return frame.assign(**{name: frame[name].map({0: no, 1: yes})})


def european_excel(frame, plan, path):
    frame = dated(worded(frame, plan, "N", "Y"), "%d.%m.%Y").rename(columns=lambda name: f" {name.title()} ")
    text = frame.rename(columns=lambda name: name.replace("_", " ")).to_csv(sep=";", decimal=",", index=False)
    path.write_bytes(f"Übersicht;;\n;;\n{text};;\n".replace("\n", "\r\n").encode("cp1252"))


def unicode_text(frame, plan, path):
    dated(frame, "%m/%d/%Y").to_csv(path, sep="\t", encoding="utf-16", index=False)


def from_r(frame, plan, path):
    worded(frame, plan, "FALSE", "TRUE").rename(index=str).to_csv(
        path, na_rep="NA", quoting=2, index_label=False
    )


def from_sas(frame, plan, path):
    text = dated(frame, "%d%b%Y").rename(columns=str.upper).to_csv(na_rep=".", index=False)
    path.write_bytes(gzip.compress(text.encode("utf-8-sig")))


def workbook(frame, plan, path):
    with path.open("wb") as file:
        frame.to_excel(file, startrow=2, index=False)


def parquet(frame, plan, path):
    worded(frame, plan, False, True).to_parquet(path)


def transport(frame, plan, path):
    import pyreadstat

    pyreadstat.write_xport(frame, str(path))


def stata(frame, plan, path):
    texts = [name for name in frame if frame[name].dtype.kind == "O"]
    frame.astype(dict.fromkeys(texts, "category")).to_stata(path, version=118)


FORMS = [
    *(european_excel, unicode_text, from_r, from_sas),
    *(pytest.param(form, marks=pytest.mark.extras) for form in (workbook, parquet, transport, stata)),
]


@cache
def study(method):
    """The example's plan, its frames with entry as dates and labelled arms, and its first look as given."""
    example = registry.get(method).example()
    settings = tomllib.loads(example.plan)
    if "permutations" in settings.get("boundary", {}):
        settings["boundary"]["permutations"] = 99
    frames = list(example.data.values())
    columns, looks = settings["columns"], settings["looks"]
    entry = columns.get("entry")
    of_people = bool(entry) and "start" not in looks
    if of_people:
        frames = [frame[frame[entry] <= looks["days"][0]] for frame in frames]
    expected = monitor(Plan.from_dict(settings), frames, through=1).to_dict()
    if of_people:
        looks["start"], columns["exposed_value"], arm = START, "A", columns["exposure"]
        (people,) = frames
        days = pd.Timestamp(START) + pd.to_timedelta(people[entry] - 1, unit="D")
        frames = [people.assign(**{entry: days, arm: people[arm].map({1: "A", 0: "B"})})]
    frames = [
        frame.assign(**{entry: pd.to_datetime(frame[entry])}) if entry in frame else frame for frame in frames
    ]
    return Plan.from_dict(settings), frames, expected


@pytest.mark.parametrize("save", FORMS)
@pytest.mark.parametrize("method", METHODS)
def test_the_example_gives_the_same_first_look(method, save, tmp_path):
    plan, frames, expected = study(method)
    paths = [tmp_path / f"file{i}" for i in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        save(frame, plan, path)
    assert monitor(plan, paths, through=1).to_dict() == expected


@pytest.mark.extras
@pytest.mark.parametrize("method", METHODS)
def test_hidden_rows_are_read_and_counted(method, tmp_path):
    plan, frames, expected = study(method)
    paths = [tmp_path / f"file{i}.xlsx" for i in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        with pd.ExcelWriter(path, engine="openpyxl") as book:
            frame.to_excel(book, index=False)
            book.sheets["Sheet1"].row_dimensions[2].hidden = True
    look = monitor(plan, paths, through=1).to_dict()["looks"][0]
    assert look["statistic"] == expected["looks"][0]["statistic"]
    for frame, path in zip(frames, paths, strict=True):
        assert any(f"{path.name}: 1 of {len(frame):,} rows is hidden" in text for text in look["warnings"])


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_value_stops_the_look_or_is_counted(method, tmp_path):
    plan, frames, expected = study(method)
    plan_drops = Plan.from_dict(plan.to_dict() | {"data": {"missing": "drop"}})
    name = plan.columns.exposure or plan.columns.events or plan.columns.cases
    pd.concat([frames[0][:1].assign(**{name: "."}), frames[0]]).to_csv(
        path := tmp_path / "gap.csv", index=False
    )
    with pytest.raises(DataError, match=f"gap.csv, line 2: column '{name}' has a missing value"):
        monitor(plan, [path, *frames[1:]], through=1)
    look = monitor(plan_drops, [path, *frames[1:]], through=1).to_dict()["looks"][0]
    assert look["statistic"] == expected["looks"][0]["statistic"]
    assert any(f"gap.csv: 1 of {len(frames[0]) + 1} rows were left out" in text for text in look["warnings"])
