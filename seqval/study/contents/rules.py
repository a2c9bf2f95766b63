"""The tables that a packet holds under each plan, and what each of their columns may hold.

A table or column that is not listed here is refused, since the centre would store it unread, or analyse it in place
of the right one. So a method that sends a new table adds a line to `layouts`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from seqval.arrays import Floats
from seqval.data import accounts
from seqval.data.codings import COMPARATOR
from seqval.data.cohort import COVARIATE, FACTOR
from seqval.methods.cohort.permuted import growth
from seqval.plan import Plan
from seqval.study.contents.values import AMOUNT, FLAG, NUMBER, TEXT, Rule, whole

ROUNDING = 1e-7  # how far two ways to one number may differ

_LEFT_OUT = ("keep", "arm", "missing", "repeat", "empty", accounts.AFTER_LAST)
_FATES = (accounts.READ, accounts.HELD, accounts.NOT_DUE, *_LEFT_OUT)
_CHANCE = Rule("number", -ROUNDING, 1 + ROUNDING)
_DIFFERENCE = Rule("number", -1 - ROUNDING, 1 + ROUNDING)


@dataclass(frozen=True)
class Heading:
    """What a packet says of itself, against which its tables are checked."""

    plan: Plan
    look: int
    site: str
    size: int
    total: int | None

    @property
    def growth(self) -> Floats:
        """The size of each look that the site projects, as a multiple of its size today."""
        return growth(self.plan, self.look, self.total or 0)

    @property
    def looks(self) -> int:
        """The looks of which a site that sends its own estimate gives draws."""
        return self.look + len(self.growth)


@dataclass(frozen=True)
class Layout:
    """A table's `columns`, in their order. One of them is "site", which holds the packet's site in every row.

    No two rows agree in all the columns of the `key`. `rows` is their number, where the plan fixes it. An `optional`
    table may be absent, as one must be that older releases did not send.
    """

    columns: Mapping[str, Rule]
    key: tuple[str, ...] = ()
    rows: int | None = None
    optional: bool = False


def layouts(heading: Heading) -> dict[str, Layout]:
    """The tables of a packet, in the order in which they are stored."""
    plan, columns = heading.plan, heading.plan.columns
    look, count, people = whole(1, heading.look), whole(0, heading.size), whole(1, max(heading.size, 1))
    last_entry = max(plan.looks.last_entries[heading.look - 1], 0)
    site = Rule("text", among=(heading.site,))
    levels = {FACTOR + name: TEXT for name in columns.confounders}

    own_estimate = plan.method == "gs-iptw" and plan.iptw.by_site
    periods = plan.method == "cssp" and bool(columns.follow_up) and not plan.by_propensity
    cells = not (own_estimate or periods or plan.fits_by_site)
    estimated = own_estimate and heading.size > 0

    def when(applies: object, **rules: Rule) -> dict[str, Rule]:
        return rules if applies else {}

    # Each line: a table's name, whether it is sent, and its layout.
    # fmt: off
    every = [
        ("cells", cells, Layout({
            "entry_look": look, "site": site, **levels, **{COVARIATE + name: NUMBER for name in columns.continuous},
            **when(plan.by_propensity or columns.follow_up, entry=Rule("number", 0, last_entry)),
            **when(columns.follow_up, follow_up=AMOUNT),
            "exposed": FLAG, "event": FLAG, "n": people,
        })),
        ("margins", True, Layout({
            "look": look, "site": site, "variable": Rule("text", among=("", *columns.confounders)), "level": TEXT,
            "exposed": FLAG, "n": count, "events": count, "time": AMOUNT,
        }, key=("look", "variable", "level", "exposed"))),
        ("uptake", True, Layout({
            "site": site, "day": whole(0, last_entry), "exposed": FLAG, "n": people,
        }, key=("day", "exposed"))),
        ("moments", columns.continuous and (cells or plan.sharing.rows), Layout({
            "site": site, "variable": Rule("text", among=columns.continuous), "exposed": FLAG, "n": people,
            "mean": NUMBER, "sd": AMOUNT,
        }, key=("variable", "exposed"))),
        ("periods", periods, Layout({
            "site": site, **levels, "look": look, "exposed": FLAG, "n": count, "time": AMOUNT, "events": count,
        }, key=(*levels, "look", "exposed"))),
        ("cases", plan.fits_by_site, Layout({
            "site": site, "look": look, "events": people, "exposed_events": count, "propensity": Rule("number", 0, 1),
        })),
        ("estimate", estimated, Layout({
            "site": site, "stream": whole(0, 2**48 - 1), "total": whole(heading.total or 0, heading.total or 0),
            "size": count, "events": count, "binned": count, "restricted": count if plan.iptw.restrict else whole(0, 0),
            "no_overlap": count, "estimate": _DIFFERENCE, "variance": AMOUNT,
            "risk_exposed": _CHANCE, "risk_comparator": _CHANCE,
            **when(plan.by_propensity, null_estimate=NUMBER, null_variance=AMOUNT),
        }, rows=1)),
        ("looks", estimated, Layout({
            "site": site, "look": whole(1, heading.looks), "size": whole(), "events": whole(),
        }, rows=heading.looks)),
        ("permuted", estimated, Layout({
            "site": site, "look": whole(1, heading.looks), "estimate": NUMBER, "variance": AMOUNT,
        }, rows=heading.looks * plan.boundary.permutations)),
        ("weights", estimated, Layout({
            "site": site, "n": people, "least": AMOUNT, "mean": AMOUNT, "most": AMOUNT, "effective": AMOUNT,
            "trimmed": count if plan.iptw.trim else whole(0, 0), **when(plan.by_propensity, variance=AMOUNT),
        }, rows=2, optional=True)),
        ("balance", estimated, Layout({
            "site": site, "term": TEXT, "before": NUMBER, "after": NUMBER,
        }, optional=True)),
        ("terms", plan.fits_by_site or (estimated and plan.by_propensity), Layout({
            "site": site, "kind": Rule("text", among=("products", "unbalanced")), "term": TEXT,
        }, optional=own_estimate)),
        ("resamples", estimated and plan.iptw.bootstrap, Layout({
            "site": site, "estimate": _DIFFERENCE, "variance": AMOUNT, "size": Rule("number", 0, heading.size),
        }, rows=plan.iptw.bootstrap)),
        (accounts.ROWS, True, Layout({
            "site": site, "fate": Rule("text", among=_FATES), "rows": whole(1, 2**53), "people": whole(0, 2**53),
        }, key=("fate",), optional=True)),
        (COMPARATOR, columns.exposed_value is not None and columns.comparator_value is None, Layout({
            "site": site, "label": TEXT,
        }, rows=1, optional=True)),
    ]
    # fmt: on
    return {name: layout for name, sent, layout in every if sent}
