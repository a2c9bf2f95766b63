"""Whether files, sites and looks code each column alike."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Literal

import numpy as np
import pandas as pd

from seqval.arrays import Flags
from seqval.data.table import Table
from seqval.data.values.column import Texts, as_texts, text_of
from seqval.data.values.flags import THIRD_LABEL, flag_key, is_yes_or_no
from seqval.data.values.levels import MISSING_LEVEL, fold, listed, natural_key, without_zero_decimals
from seqval.data.values.numbers import number
from seqval.data.values.spelling import alike, outline
from seqval.errors import DataError
from seqval.plan import Plan
from seqval.results import caution

#: The table of a look's inputs that holds the comparators' label, where the plan names only that of the exposed.
COMPARATOR = "comparator"
#: The people that a row of counts is taken to stand for, in judging whether a level is absent by chance.
GROUP = 10

Levels = Mapping[str, float]  # the people at each level

_PAIRS = [
    frozenset(pair.split())
    for pair in ("y n", "yes no", "t f", "true false", "m f", "male female", "man woman", "men women")
]
_NUMBERED = [frozenset("01"), frozenset("12")]
_UNKNOWN = frozenset({MISSING_LEVEL, "u", "unk", "unknown", "missing", "other"})
_EXPECTED = 10  # people whom a level would have at the other's share, from which its absence is not chance
_FEW_LEVELS = 6
_COMPARED = 3  # the largest groups, against which each other is set
_MOST_SPELT = 400  # pairs of levels whose spelling is compared

Finding = Literal["", "doubtful", "plain"]


def comparator_label(plan: Plan, tables: Sequence[Table], exposed: Sequence[Flags]) -> str | None:
    """The one label of those who are not `exposed`, in all the tables, if the plan names the exposed's."""
    column, value = str(plan.columns.exposure), plan.columns.exposed_value
    first: tuple[str, str] | None = None
    spellings = []
    for table, own in zip(tables, exposed, strict=True) if value is not None else ():
        data = table.values(column)[~own]
        if isinstance(data, Texts) and data.stored is not None and is_yes_or_no(text_of(value)):
            data = data if all(map(is_yes_or_no, data.texts)) else data.stored
        for label in sorted(as_texts(data).texts)[:1]:  # Any others are its spellings.
            first = first or (label, table.name)
            if not same_label(plan, label, first[0]):
                problem = f"is a third label beside {text_of(value)!r} and the {first[0]!r} of {first[1]}"
                table.refuse(~own, column, problem, THIRD_LABEL)
            spellings.append(flag_key(label) if is_yes_or_no(label) else label)
    return min(spellings, default=None)


def same_label(plan: Plan, one: str, other: str) -> bool:
    """Whether two labels of an arm are one value."""
    return flag_key(one, plan.data.case_sensitive) == flag_key(other, plan.data.case_sensitive)


def check_files(plan: Plan, tables: Sequence[Table], *, grouped: bool) -> list[str]:
    """Refuse a confounder that files plainly code in two ways, and warn of one that they may.

    Rows that are `grouped` stand for many people each.
    """
    warnings = []
    for column in plan.columns.confounders if len(tables) > 1 else ():
        groups = {}
        for table in tables:
            if table.has(column):
                counts = table.level_counts(column)
                sizes = (size * (GROUP if grouped else 1) for size in counts.values())
                groups[table.name] = dict(zip(without_zero_decimals(list(counts)), sizes, strict=True))
        warnings += compare(plan, column, groups, spelling=False)
    return warnings


def compare(
    plan: Plan,
    column: str,
    groups: Mapping[str, Levels],
    *,
    refuse: bool = True,
    warn: bool = True,
    spelling: bool = True,
) -> list[str]:
    """Set the levels of a confounder in several `groups`, such as files or sites, against each other.

    A plain clash is refused, or without `refuse` is a warning. Without `warn`, nothing is said of a doubtful one; and
    without `spelling`, nothing of levels that differ only in accents, which reading the files has noted.
    """
    if column in (*(plan.data.own_levels or ()), *(plan.columns.cut or ())):
        return []
    distinct: dict[frozenset[str], tuple[str, Levels]] = {}
    for name, levels in sorted(groups.items(), key=lambda group: -sum(group[1].values())):
        if known := _folded(levels):
            distinct.setdefault(frozenset(known), (name, known))
    names, found = list(distinct.values()), []
    for place, (name, levels) in enumerate(names):
        for other, theirs in names[: min(place, _COMPARED)]:
            if finding := _clash(levels, theirs, spelling):
                one, two = sorted((name, other), key=list(groups).index)
                found.append(
                    (finding, f"{one} has {_shown(groups[one])}, but {two} has {_shown(groups[two])}")
                )
    remedy = "Code it alike everywhere or, if the levels truly differ, list it in own_levels under [data]."
    for finding, where in sorted(found, key=lambda one: one[0] != "plain")[:1]:
        if finding == "plain" and refuse:
            raise DataError(f"The confounder {column!r} is coded in two ways: {where}. {remedy}")
        if finding == "plain" or warn:
            return [caution(f"The confounder {column!r} may be coded in two ways: {where}. {remedy}")]
    return []


def mixed(plan: Plan, column: str, levels: Levels) -> list[str]:
    """A warning if a confounder's levels are those of two codings together, such as F, M, 1 and 2."""
    own = frozenset(_folded(levels))
    pairs = product(_PAIRS, [*_PAIRS, *_NUMBERED])
    if column in (plan.data.own_levels or ()) or not any(own == a | b and not a & b for a, b in pairs):
        return []
    return [
        caution(
            f"The confounder {column!r} has the levels {_shown(levels)}, which look like two codings of one thing. "
            "Code it alike in every row."
        )
    ]


def site_names(sites: Iterable[str]) -> list[str]:
    """Warnings of sites whose names look like two spellings of one."""
    by_start: dict[str, list[str]] = {}
    for site in sorted(sites, key=natural_key):
        by_start.setdefault(outline(site)[:2] + "".join(filter(str.isdigit, outline(site))), []).append(site)
    return [
        f"The sites {one!r} and {other!r} count as two, but their names are nearly the same. If they are one site, "
        "give it one name."
        for names in by_start.values()
        for one, other in combinations(names, 2)
        if alike(one, other)
    ][:3]


def by_level(rows: pd.DataFrame, *keys: str) -> dict[tuple[str, ...], Counter[str]]:
    """The people "n" at each "level", for each value of the `keys`."""
    found: dict[tuple[str, ...], Counter[str]] = {}
    for *key, level, n in zip(*(rows[name].tolist() for name in (*keys, "level", "n")), strict=True):
        found.setdefault(tuple(key), Counter())[level] += n
    return found


def _folded(levels: Levels) -> dict[str, float]:
    """The levels without case and spaces, and without those for "unknown", which any coding may have."""
    found: dict[str, float] = {}
    for level, n in levels.items():
        if n and fold(level) not in _UNKNOWN:
            found[fold(level)] = found.get(fold(level), 0) + n
    return found


def _shown(levels: Levels) -> str:
    return listed(sorted((level for level, n in levels.items() if n), key=natural_key))


def _clash(a: Levels, b: Levels, spelling: bool) -> Finding:
    """How sure it is that two groups use different codes for the same thing."""
    only_a, only_b = sorted(a.keys() - b.keys()), sorted(b.keys() - a.keys())
    if not (only_a and only_b):
        return ""
    several = min(len(a), len(b)) > 1
    families = [[pair for pair in _PAIRS if one.keys() <= pair] for one in (a, b)]
    if all(families) and not set(families[0]) & set(families[1]):
        return "plain" if several else "doubtful"
    if {_kind(a), _kind(b)} == {"numbers", "words"}:
        few = max(len(a), len(b)) <= _FEW_LEVELS or len(a) == len(b)
        return "plain" if several and few else "doubtful" if few else ""
    if len(only_a) * len(only_b) <= _MOST_SPELT:
        short = list(_abbreviated(only_a, only_b))
        if several and len(a) == len(b) == len(short) == len(only_a):
            return "plain"
        pairs = [pair for pair in product(only_a, only_b) if alike(*pair)]
        if short or any(spelling or not _noted(*pair) for pair in pairs):
            return "doubtful"
        if pairs:
            return ""
    absent = min(_expected(a, only_a, b), _expected(b, only_b, a))
    if {frozenset(a), frozenset(b)} == set(_NUMBERED) and absent >= _EXPECTED:
        return "plain"
    return "doubtful" if several and len(a) == len(b) and absent >= _EXPECTED else ""


def _noted(one: str, other: str) -> bool:
    """Whether reading the files has said that two levels differ only in accents, dashes or leading zeros."""
    return number(one) == number(other) or (outline(one) == outline(other) and not (one + other).isascii())


def _kind(levels: Levels) -> str:
    if not np.isnan([number(level) for level in levels]).any():
        return "numbers"
    return "" if any(character.isdigit() for level in levels for character in level) else "words"


def _abbreviated(a: Sequence[str], b: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Pairs of which one is the first letter of the other, as with F and Female."""
    for pair in product(a, b):
        short, long = sorted(pair, key=len)
        if len(short) == 1 and len(long) > 2 and long.isalpha() and long.startswith(short):
            yield pair


def _expected(group: Levels, levels: Sequence[str], other: Levels) -> float:
    """How many of the `other` group would be at these `levels`, at the share that they have in `group`."""
    return sum(group[level] for level in levels) / sum(group.values()) * sum(other.values())
