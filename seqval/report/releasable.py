"""The releasable report: a look's decision, with no count from 1 to the plan's mask, printed or implied.

Hiding small cells one at a time is not enough. Totals, percentages and the difference between two cumulative
looks give them back. So does an adjusted estimate beside exact totals, which can be solved for the strata behind
it; and so does a decision, since a signal needs a new event. So, across all the releasable reports of a study:

- No count is exact. Each is a range as wide as the mask, and there is no breakdown by site or confounder.
- Events and the estimate appear once only, at the look that ends the study, and the estimate has two digits.
- They are withheld there too if a total is small, since two digits can fix a small total.
"""

from collections.abc import Sequence

from seqval.content import Block, Bullets, Callout, Column, Document, Facts, Grid, Row, Section, SignOff, Text
from seqval.formatting import compact, estimate, sentence_case, significant
from seqval.methods import registry
from seqval.methods.base import Description
from seqval.methods.cohort.arms import arm_labels
from seqval.plan import Plan
from seqval.report.parts import journal, stopping
from seqval.results import LookResult
from seqval.sequential import report as rule_words
from seqval.sequential.decision import passes_alpha
from seqval.study.journal import Void, of_kind
from seqval.study.record import Record
from seqval.tables import SIGNAL

WITHHELD = "withheld"

_ARMS = ("comparator", "exposed")


def releasable_document(record: Record) -> Document:
    """The releasable report of a look whose plan has `sharing.mask`."""
    plan, result, look = record.plan, record.result, record.result.looks[-1]
    mask, words = plan.sharing.mask, registry.get(plan.method).describe(plan)
    assert mask is not None
    voided = [void.look for void in of_kind(Void, record.journal)]
    # A voided look that ended the study has had the one appearance of the events and the estimate.
    spent = any(one.signal or one.final for one in voided)
    told = result.finished and not spent and not _any_small([*voided, *result.looks], mask)
    blocks: list[Block] = [_decision(look, result.finished), *journal.released_notice(record.journal)]
    if passes_alpha(plan, look.alpha_spent):
        blocks.append(
            Text("Warning: under the plan's fixed rule, the chance of a false signal has passed its alpha.")
        )
    if told:
        blocks.append(_estimate(plan, look, words))
    blocks.append(_looks(plan, result.looks, mask, told))
    design = [
        ("Method", words.title),
        ("Hypotheses", words.hypothesis),
        (f"Alpha, {rule_words.sidedness(plan)}", rule_words.alpha_in_words(plan, compact(plan.alpha))),
    ]
    rules = [
        f"Counts from 1 to {mask} are masked. So that none can be worked out from the others, or from the study's "
        "other releasable reports, every count is given as a range.",
        "Events and the estimate are given only at the look that ends the study, and not even then if a count "
        "behind them is small.",
        "Exact figures, sites and subgroups, warnings and provenance are in the full report, which is not for release.",
    ]
    sections = [
        Section("Result", blocks),
        Section("Design", [Facts(design)]),
        *journal.released_sections(record.journal),
        Section("What is masked", [Bullets(rules), SignOff(("Released by",))]),
    ]
    subtitle = f"Look {look.look}"
    return Document(plan.title, sections, kind="Releasable look report", subtitle=subtitle, footer=subtitle)


def band(value: int, mask: int) -> str:
    """The range that holds `value`: 0, 1 to `mask`, and so on in steps of `mask`."""
    low = (value - 1) // mask * mask + 1
    return f"{low} to {low + mask - 1}" if value else "0"


def coarse(value: float | None) -> str:
    """Two significant digits."""
    return significant(None if value is None else float(f"{value:.2g}"), 2)


def _any_small(looks: Sequence[LookResult], mask: int) -> bool:
    """Whether an arm ends with few people, events or people without one, or with few more people than at a look."""
    counts = []
    for arm in _ARMS:
        people, events = [getattr(look, f"n_{arm}") for look in looks], getattr(looks[-1], f"events_{arm}")
        counts.append(events or 0)
        if people[-1] is not None:
            counts += [people[-1] - other for other in (0, events or 0, *people[:-1]) if other is not None]
    return any(1 <= abs(count) <= mask for count in counts)


def _decision(look: LookResult, finished: bool) -> Callout:
    if look.signal:
        side = f"{look.signal_side} " if look.signal_side else ""
        risk = f": evidence of a {'lower' if look.signals_lower else 'raised'} risk" if side else ""
        return Callout(
            f"Signal at look {look.look}{risk}",
            f"The test statistic crossed its {side}boundary. Surveillance has ended.",
            "alert",
        )
    return Callout(
        f"No signal at look {look.look}", f"Surveillance {'has ended' if finished else 'continues'}."
    )


def _estimate(plan: Plan, look: LookResult, words: Description) -> Facts:
    scale, unit = (1, "") if words.scale == "ratio" else (10_000, " per 10,000")
    name, rounded = f"{sentence_case(words.estimate)}{unit}", "Rounded to two significant digits."

    def write(value: float | None) -> str:
        return coarse(None if value is None else scale * value)

    plain = f"{name} (95% interval)", estimate(look.estimate, look.ci_lower, look.ci_upper, write)
    if not look.has_interval:
        return Facts([plain], notes=[f"{rounded} The interval is not adjusted for repeated looks."])
    text = estimate(look.sequential_estimate, look.sequential_lower, look.sequential_upper, write)
    note = (
        f"{rounded} {stopping.agreement(plan, look)} Its level matches {stopping.matched(plan)}. The 95% interval "
        "is not adjusted for repeated looks."
    )
    return Facts(
        [(f"{name}, {stopping.ALLOWING} ({stopping.level(plan)} interval)", text), plain], notes=[note]
    )


def _looks(plan: Plan, looks: Sequence[LookResult], mask: int, told: bool) -> Grid:
    exposed, comparator = arm_labels(plan)
    fields = [
        (f"{measure}_{arm}", Column(title, group=label))
        for arm, label in zip(_ARMS, (comparator, exposed), strict=True)
        for measure, title in (("n", "People"), ("events", "Events"))
        if all(getattr(look, f"{measure}_{arm}") is not None for look in looks)
    ]
    rows = []
    for look in looks:
        last = look.signal or look.final
        cells = [
            band(getattr(look, name), mask) if (told if last else name.startswith("n_")) else WITHHELD
            for name, _ in fields
        ]
        rows.append(Row([f"Look {look.look}", *cells, SIGNAL[1](look)], "alert" if look.signal else "plain"))
    columns = [Column("Look", "left"), *(column for _, column in fields), Column("Signal")]
    return Grid(columns, rows, "Cumulative counts by look")
