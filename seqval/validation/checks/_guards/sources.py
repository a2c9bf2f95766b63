"""Trials of reading what the cases of `fixtures/guards` cannot hold: long files, and data frames."""

import datetime
import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

import seqval
from seqval.validation.checks._guards.cases import load, texts
from seqval.validation.checks._guards.commands import command, error_of, refusal, save, toml
from seqval.validation.checks._guards.trials import Trial, read_back, stored, true_values, written_columns

PLAN = {f"columns.{name}": name for name in ("entry", "exposure", "outcome", "follow_up")} | {
    "method": "gs-ld",
    "columns.confounders": ["band"],
    "columns.continuous": ["bmi"],
    "looks.days": [40_000],
    "looks.start": datetime.date(2005, 9, 6),
}
# The first block of text that seqval reads is 2^20 characters, or about 5,200 of these rows. That is enough distinct
# values for a column to be held as numbers from then on.
_ROWS, _PADDING = 5_500, "x" * 178
FULL = (
    "{} ends at row {}, the last that a spreadsheet can hold, so later rows may have been cut off. Compare the number "
    "of rows with the source, or export it straight to CSV."
)


def people() -> pd.DataFrame:
    """The four people of `methods.toml`, with their entry as dates."""
    return pd.DataFrame(load("methods")["true"]).assign(entry=pd.to_datetime(written_columns({})["entry"]))


def reads(name: str, data: Any, *notes: str, kept: Sequence[int] = (), **settings: Any) -> Trial:
    """A trial that `data` give the four people's true values. `settings` are keys of `[data]`."""
    plan = PLAN | {f"data.{key}": value for key, value in settings.items()}
    return name, [*notes, *true_values({}, kept)], read_back(data, plan)


def refuses(data: Any, message: str, **settings: Any) -> Trial:
    """A trial that `data` are refused."""
    plan = PLAN | {f"data.{key}": value for key, value in settings.items()}
    return message[:40], [message], [error_of(lambda: stored(data, plan))]


def _long(last: Mapping[str, str], decimals: str, **saving: Any) -> str:
    """A file in which row k has a bmi of k and `decimals`. `last` replaces cells of the last row."""
    header = ["entry", "band", "bmi", "exposure", "outcome", "follow_up", "note"]
    rows = [["1", "a", f"{k}{decimals}", str(k % 2), "0", str(k), _PADDING] for k in range(1, _ROWS + 1)]
    rows[-1] = [last.get(name, cell) for name, cell in zip(header, rows[-1], strict=True)]
    return save("long.csv", [header, *rows], **saving)


def long_files() -> Iterator[Trial]:
    """Files of more than one block, whose last row is unlike those before it."""
    last_rows: dict[str, tuple[str, str, str, list[float]]] = {
        "points": (".125", ",", "-1e3", [-1000]),
        "commas, then thousands": (",125", ";", "1.234,5", [1234.5]),
        "whole, then a fraction": ("", ",", "0.5", [0.5]),
        "points, then missing": (".125", ",", "NA", []),
    }
    for name, (decimals, delimiter, cell, last) in last_rows.items():
        file = _long({"bmi": cell}, decimals, delimiter=delimiter)
        decimal = {"data.decimal": ","} if delimiter == ";" else {}
        _, found = stored(file, PLAN | {"data.missing": "drop"} | decimal)
        true = [k + (0.125 if decimals else 0) for k in range(1, _ROWS)] + last
        wrong = sum(a != b for a, b in zip(true, found["bmi"], strict=False))
        yield name, [f"{len(true)} rows, 0 wrong"], [f"{len(found['bmi'])} rows, {wrong} wrong"]
    where = f"long.csv, line {_ROWS + 1}:"
    yield refuses(
        _long({"bmi": "1,5"}, ".5"), f"{where} column 'bmi' is not a number with a decimal point ('1,5'). …"
    )
    yield refuses(
        _long({"bmi": "1.5"}, ",5", delimiter=";"),
        f"{where} column 'bmi' is not a number with a decimal comma …",
    )
    yield refuses(_long({"note": '"open'}, ""), f"{where} a quotation mark …")

    # Sets 01 and 1 are two sets, also among so many IDs that they could be taken for measurements.
    ids = [[text, arm] for k in range(1, 2_600) for text, arm in ((str(k), "1"), (f"0{k}", "0"))]
    ids += [["0", "1"], ["0", "0"]]
    file = save("sets.csv", [["set", "exposure", "entry", "outcome"], *([*row, "1", "0"] for row in ids)])
    matched = seqval.monitor(_matched_plan(), file).looks[0].n_exposed
    yield "IDs with zeros before them", ["1"], [str(matched)]


def odd_files() -> Iterator[Trial]:
    """Faults far down a file, a file that is still being written, and a format without its library."""
    columns = written_columns({})
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    yield reads("header on line 200", save("a.csv", rows, layout="Title\n" * 199 + "{0}\n{1}\n{2}\n{3}\n{4}"))
    yield refuses(
        save("a.csv", rows, layout="\n" * 200 + "{0}\n{1}"),
        "a.csv is empty, or has no header in its first 200 lines.",
    )
    past = "a.csv, line 202: a value stands past the header's last column. Name that column, or put quotes round …"
    yield refuses(save("a.csv", rows, layout="{0}\n" + "{1},\n" * 200 + "{2},x"), past)
    for notes, cause in ((20, "If the file was cut short, …footer_rows = 20 …"), (21, "Complete the row, …")):
        yield refuses(
            save("a.csv", rows, layout="{0}\n" + "{1}\n" * 30 + "Note\n" * notes), f"a.csv, …header. {cause}"
        )

    yield refuses(
        save("a.csv", rows, layout='{0}\n{1}\n"' + "{2}\n" * 6_000), "a.csv, line 3: a quotation mark …"
    )
    Path("a.parquet").write_bytes(b"PAR1\x15")
    with patch("importlib.import_module", side_effect=ImportError("not installed")):
        without_extra = refuses(
            "a.parquet",
            "a.parquet is a Parquet file, which needs seqval's formats extra (…). Install it with …",
        )
    yield without_extra

    growing = save("a.csv", rows)

    def still_written(*arguments: Any, parse: Any = pd.read_csv, **named: Any) -> Any:
        os.utime(growing, (0, 0))
        return parse(*arguments, **named)

    with patch("pandas.read_csv", still_written):
        changed = refuses(
            growing, "a.csv changed while it was read. Wait until it is written, and run again."
        )
    yield changed


def bad_input() -> Iterator[Trial]:
    """Text from a full sheet, damaged R files, plans past the limits, no memory, and names that are not plain text."""
    columns = written_columns({"band": "a\x1b[2J|b|b|b"})
    rows = [list(columns), *zip(*written_columns({}).values(), strict=True)]
    for last, notes in ((1_048_576, [FULL.format("a.csv", "1,048,576")]), (1_048_575, [])):
        layout = "{0}\n{1}\n{2}\n{3}" + "\n" * (last - 4) + "{4}\n"
        yield reads(f"text that ends at line {last}", save("a.csv", rows, layout=layout), *notes)
    Path("a.rds").write_bytes(b"X\n" + struct.pack(">5i", 2, 0, 0, 14, 10**9))
    yield refuses("a.rds", "a.rds cannot be read as an R file (it ends too soon). …")
    with patch("pandas.read_csv", side_effect=MemoryError):
        full = refuses(
            save("a.csv", rows), "a.csv needs more memory than is free. Give one row for each group of …"
        )
    yield full

    deep = "plan.toml has lists or tables more than 20 deep inside one another, which no plan needs. Check that it is …"
    plans = {
        "a = " + "[" * 20 + "]" * 20: "plan.toml: unknown key a. …",
        "a = " + "[" * 21 + "]" * 21: deep,
        "a = " + "[" * 5_000 + "]" * 5_000: deep,
        "a." * 50_000 + "a = 1": deep,
        "#"
        * 1_000_000: "plan.toml has more than 1,000,000 bytes, which no plan needs. Check that it is the plan.",
    }
    for number, (text, message) in enumerate(plans.items(), 1):
        Path("plan.toml").write_text(f'method = "gs-ld"\n{text}', encoding="utf-8")
        yield f"plan {number}", [message], [refusal("look", ".", "a.csv")]

    Path("plan.toml").write_text(toml(PLAN), encoding="utf-8")
    missing = "caf\\xe9\\u001b\\u009b\\u202e.csv cannot be read: …"
    yield "a name that is not text", [missing], [refusal("look", ".", "caf\udce9\x1b\x9b\u202e.csv")]
    reply = command("look", ".", save("a.csv", [list(columns), *zip(*columns.values(), strict=True)]))
    shown = reply.out + reply.err
    found = [reply.code, "a\\u001b[2J" in shown, "\x1b" in shown]
    yield "a label's escape is shown as its code, and not sent", ["[0, True, False]"], [str(found)]


def _matched_plan() -> seqval.Plan:
    columns = {"entry": "entry", "exposure": "exposure", "outcome": "outcome", "matched_set": "set"}
    return seqval.Plan.from_dict({"method": "gs-lrt", "columns": columns, "looks": {"days": [1]}})


def frames() -> Iterator[Trial]:
    """Data frames with columns of many types."""
    frame = people()
    typed = frame.assign(
        entry=(frame["entry"] + pd.Timedelta(hours=23)).dt.tz_localize("-05:00"),
        band=frame["band"].astype("category"),
        exposure=frame["exposure"].astype("boolean"),
        outcome=frame["outcome"].astype("Int64"),
        follow_up=pd.to_timedelta(frame["follow_up"], unit="D"),
    ).set_index("band")
    copy = typed.copy()
    yield reads("pandas' types, and a column as the index", typed)
    yield "the frame is not changed", ["True"], [str(typed.equals(copy))]
    objects = frame.assign(
        entry=frame["entry"].dt.date,
        band=frame["band"].map(str.encode),
        bmi=[Decimal("20.5"), "1234,5", 0.25, -3],
    )
    yield reads("Python's types", objects, decimal=",")
    yield reads("two frames", [frame[:2], frame[2:].assign(entry=[20060116, 20060304])])
    gaps = frame.assign(bmi=[float("nan"), 1234.5, -99, -3], band=["04", None, "None", "04"])
    dropped = texts()["dropped"].format("the data frame", "3 of 4", "1 in 'band'; 2 in 'bmi', written '-99'")
    yield reads("missing values", gaps, dropped, kept=[4], missing="drop", missing_markers=["-99"])
    bad = frame.assign(follow_up=[1, 2, -3, 4]).set_axis(list("abcd"))
    yield refuses(
        [frame, bad], "data frame 2, index label c: column 'follow_up' is below 0 ('-3'). Correct it."
    )
    yield refuses(frame[:0], "the data frame has no rows of data.")
    yield refuses(
        frame.assign(band=[[1]] * 4), "the data frame: column 'band' holds lists or other objects. …"
    )

    sets = pd.DataFrame({"entry": 1, "exposure": [1, 0, 1, 0], "outcome": 0, "set": [2**53, 2**53 + 1, 1, 1]})
    yield "long IDs", ["1"], [str(seqval.monitor(_matched_plan(), sets).looks[0].n_exposed)]
    decimals = "the data frame, index label 0: column 'set' has an ID with decimals ('1.1'). "
    decimals += "As numbers, 1.1 and 1.10 are the same ID: …"
    found = error_of(lambda: seqval.monitor(_matched_plan(), sets.assign(set=[1.1, 1, 1, 1])))
    yield "IDs with decimals", [decimals], [found]
