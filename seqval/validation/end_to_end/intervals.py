"""The sequential estimate and limits that R expects of a study that ends, and what must be printed of them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from seqval.content import Highlight, Text
from seqval.plan import Plan
from seqval.validation import intervals
from seqval.validation.end_to_end.formats import capital, span, typed
from seqval.validation.end_to_end.model import ExpectedLook, RawStudy
from seqval.validation.end_to_end.standing import Standing, valued

ALLOWING = "allowing for stopping"


def with_intervals(study: RawStudy, expected: Sequence[ExpectedLook]) -> list[ExpectedLook]:
    """R's looks, with the sequential figures at the one that ends the study. They come from R's own figures."""
    *earlier, last = expected
    now = valued(last.figures)
    if not (now["signal"] or now["final"]) or now["ci_lower"] is None:
        return [*earlier, last]
    looks = [{**one.found, **one.figures.get("details", {}), **one.figures} for one in expected]
    found = intervals.in_r(Plan.from_dict(study.settings), looks, last.found)
    return [*earlier, replace(last, figures={**last.figures, **found})]


def given(at: Standing) -> bool:
    """Whether the look has them."""
    return at.now["sequential_lower"] is not None


def level(at: Standing) -> str:
    """90%, at an alpha of 0.05."""
    return f"{typed(100 - 200 * at.study.setting('alpha', 0.05))}%"


def null(at: Standing) -> float:
    """The effect under the null hypothesis."""
    return at.study.setting("counts.null_ratio", 1) if at.words.ratio else 0


def unspent(at: Standing) -> bool:
    """Whether the interval lies above the null with no signal."""
    return not at.now["signal"] and at.now["sequential_lower"] > null(at)


def label(at: Standing) -> str:
    """What is estimated, with its unit."""
    return ", ".join(filter(None, [capital(at.words.estimate), at.unit]))


def key_figure(at: Standing) -> Highlight:
    """On the first page."""
    name, write = label(at), at.effect
    estimate, lower, upper = (at.now[field] for field in intervals.FIELDS)
    value = "Unbounded" if estimate == math.inf else write(estimate)
    return Highlight(
        f"{name}, {ALLOWING}", value, f"{level(at)} confidence interval {span(lower, upper, write)}"
    )


def meaning(at: Standing) -> Text:
    """The note under the key figures."""
    setting = at.study.setting
    approximate = setting("method") in intervals.APPROXIMATE or setting("scri.analysis") == "r"
    return Text(
        "A study that stops at a signal tends to overstate the effect. The first estimate allows for the stopping "
        "rule: it is about as likely to be too high as too low. Its interval is "
        f"{'approximate' if approximate else 'exact'}, and has the level {level(at)} to match the one-sided test: "
        f"each limit may be wrong with a chance of {typed(setting('alpha', 0.05))}. The plain estimate and 95% "
        "interval beside it ignore the stopping rule.",
        "note",
    )


def agreement(at: Standing) -> str:
    """The sentence on the interval and the null."""
    above = at.now["sequential_lower"] > null(at)
    text = f"The {level(at)} interval that allows for stopping {'lies' if above else 'does not lie'} above "
    why = " without a signal, because the study left some of its alpha unspent"
    return f"{text}{typed(null(at))}{why if unspent(at) else ''}."


def lines(at: Standing) -> list[str]:
    """What `seqval look` prints."""
    if not given(at):
        return []
    rows = {
        f"{label(at)}, {ALLOWING}": (level(at), intervals.FIELDS),
        "Ignoring the stopping rule": ("95%", ("estimate", "ci_lower", "ci_upper")),
    }
    printed = []
    for name, (confidence, fields) in rows.items():
        estimate, lower, upper = (at.effect(at.now[field]).replace("∞", "unbounded") for field in fields)
        printed.append(f"{name}: {estimate} ({confidence} confidence interval {lower} to {upper})")
    return [*printed, *([agreement(at)] if unspent(at) else [])]
