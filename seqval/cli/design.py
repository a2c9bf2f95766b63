"""`seqval design`: critical values, power, time to signal and sample size."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

command = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Critical values, power, time to signal and sample size.\n\n"
    "Repeat an option to compare designs, as in: --looks 0 --looks 4 --looks 12.",
)


def _option(*names: str, help: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


_SPENDING = "pocock, obrien-fleming, power, or the cumulative alpha at each look, such as 0.01,0.02,0.05"

Numbers = list[float] | None
Wholes = list[int] | None
Texts = list[str] | None

Alpha = Annotated[
    Numbers, _option(help="Type I error over all looks, and over both sides of two.  [default: 0.05]")
]
Power = Annotated[Numbers, _option(help="Find the size that has this power at the first --rr, such as 0.9.")]
Risks = Annotated[
    Numbers, _option("--rr", help="A relative risk to report on; repeat it.  [default: 1.5, 2, 3]")
]
MinEvents = Annotated[
    Wholes, _option(metavar="N", help="Events (binomial: cases) that a signal needs.  [default: 1]")
]
Looks = Annotated[
    Wholes, _option(metavar="N", help="Number of equally spaced looks; 0 is continuous.  [default: 0]")
]
Groups = Annotated[Texts, _option(help="What each look adds to the size, such as 5,5,10.", metavar="LIST")]
Shape = Annotated[
    Texts,
    _option(metavar="NAME", help="pocock (flat), obrien-fleming, or omega from -1 to 1.  [default: pocock]"),
]
Spending = Annotated[
    Texts,
    _option(metavar="NAME|LIST", help=f"Error spending in place of a shape: {_SPENDING}."),
]
Rho = Annotated[Numbers, _option(help="The exponent of --spending power.")]
Ratio = Annotated[
    Numbers, _option("--z", help="Control time, or controls, for each unit of exposed.  [default: 1]")
]
Critical = Annotated[Numbers, _option(help="Evaluate this critical value, rather than solve for one.")]
Thresholds = Annotated[
    Texts,
    _option(
        metavar="LIST",
        help="Evaluate these boundaries: one for all looks, or one for each, such as none,3,2.5.",
    ),
]
CountScale = Annotated[
    Texts,
    _option(metavar="NAME", help="Thresholds are llr (log likelihood ratios) or count.  [default: llr]"),
]
PThreshold = Annotated[
    Numbers, _option(help="Evaluate a signal at any look whose own one-sided p-value is below this.")
]
MidP = Annotated[bool, typer.Option("--mid-p", help="Compare the mid-p value with --p-threshold.")]
Sides = Annotated[Wholes, _option(metavar="1|2", help="2 tests for a lower risk as well.  [default: 1]")]
Tail = Annotated[
    Texts, _option(metavar="NAME", help="A one-sided test's direction: upper or lower.  [default: upper]")
]
LowerAlpha = Annotated[
    Numbers, _option(help="The part of alpha that the lower side of two spends.  [default: half]")
]
LowerSpending = Annotated[
    Texts,
    _option(metavar="NAME|LIST", help="The lower side's own spending; --spending is then the upper side's."),
]
LowerRho = Annotated[Numbers, _option(help="The exponent of --lower-spending power.")]
LowerThresholds = Annotated[Texts, _option(metavar="LIST", help="The thresholds of the lower side of two.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Pdf = Annotated[Path | None, _option(help="Also write a report with power curves.", metavar="FILE")]


@command.command()
def poisson(
    expected: Annotated[
        Numbers, _option(help="Expected events under the null at which surveillance ends.")
    ] = None,
    power: Power = None,
    rr: Risks = None,
    alpha: Alpha = None,
    min_events: MinEvents = None,
    start: Annotated[Numbers, _option(help="Expected events before the first test.  [default: 0]")] = None,
    looks: Looks = None,
    groups: Groups = None,
    shape: Shape = None,
    spending: Spending = None,
    rho: Rho = None,
    critical_value: Critical = None,
    thresholds: Thresholds = None,
    threshold_scale: CountScale = None,
    p_threshold: PThreshold = None,
    mid_p: MidP = False,
    sides: Sides = None,
    tail: Tail = None,
    lower_alpha: LowerAlpha = None,
    lower_spending: LowerSpending = None,
    lower_rho: LowerRho = None,
    lower_thresholds: LowerThresholds = None,
    as_json: Json = False,
    pdf: Pdf = None,
) -> None:
    """Events against a known expected count (Poisson MaxSPRT)."""
    _run("poisson", **locals())


@command.command()
def binomial(
    events: Annotated[
        Wholes, _option(metavar="N", help="Cases plus controls at which surveillance ends.")
    ] = None,
    power: Power = None,
    rr: Risks = None,
    z: Annotated[
        Texts,
        _option(
            "--z",
            metavar="NUMBER|LIST",
            help="Control time, or controls, for each unit of exposed; or one for each look.  [default: 1]",
        ),
    ] = None,
    alpha: Alpha = None,
    min_events: MinEvents = None,
    start: Annotated[
        Wholes, _option(metavar="N", help="Cases plus controls before the first test.  [default: 0]")
    ] = None,
    looks: Looks = None,
    groups: Groups = None,
    shape: Shape = None,
    spending: Annotated[
        Texts,
        _option(
            metavar="NAME|LIST",
            help=f"Error spending in place of a shape: {_SPENDING}. Or optimal, which signals soonest within --events "
            "with --power at the first --rr.",
        ),
    ] = None,
    rho: Rho = None,
    critical_value: Critical = None,
    thresholds: Thresholds = None,
    threshold_scale: CountScale = None,
    p_threshold: PThreshold = None,
    mid_p: MidP = False,
    sides: Sides = None,
    tail: Tail = None,
    lower_alpha: LowerAlpha = None,
    lower_spending: LowerSpending = None,
    lower_rho: LowerRho = None,
    lower_thresholds: LowerThresholds = None,
    as_json: Json = False,
    pdf: Pdf = None,
) -> None:
    """Cases against controls (binomial MaxSPRT)."""
    _run("binomial", **locals())


@command.command("conditional-poisson")
def conditional_poisson(
    historical_events: Annotated[list[int], _option(metavar="N", help="Events in the historical data.")],
    events: Annotated[
        Wholes, _option(metavar="N", help="Observed events at which surveillance ends.")
    ] = None,
    person_time: Annotated[
        Numbers, _option(help="Or end at this multiple of the historical person-time.")
    ] = None,
    power: Power = None,
    rr: Risks = None,
    alpha: Alpha = None,
    min_events: MinEvents = None,
    start: Annotated[
        Numbers, _option(help="Multiple of the historical person-time before the first test.")
    ] = None,
    looks: Looks = None,
    groups: Groups = None,
    shape: Shape = None,
    inference: Annotated[
        Texts, _option(metavar="NAME", help="conservative, exact or liberal.  [default: conservative]")
    ] = None,
    spending: Spending = None,
    rho: Rho = None,
    critical_value: Critical = None,
    thresholds: Thresholds = None,
    threshold_scale: Annotated[
        Texts,
        _option(
            metavar="NAME",
            help="Thresholds are llr (log likelihood ratios); or ratio (of person-times) with --events; or count with "
            "--person-time.  [default: llr]",
        ),
    ] = None,
    p_threshold: PThreshold = None,
    mid_p: MidP = False,
    as_json: Json = False,
    pdf: Pdf = None,
) -> None:
    """Events against a small historical count (conditional MaxSPRT)."""
    _run("conditional-poisson", **locals())


@command.command()
def normal(
    looks: Annotated[Wholes, _option(metavar="N", help="Number of equally spaced looks.")] = None,
    information: Annotated[
        Texts, _option(help="Or each look's share of the planned size, such as 0.5,0.75,1.", metavar="LIST")
    ] = None,
    final: Annotated[
        bool, typer.Option("--final", help="The last look spends all alpha, even short of 1.")
    ] = False,
    alpha: Alpha = None,
    spending: Annotated[Texts, _option(metavar="NAME|LIST", help=f"{_SPENDING}.  [default: pocock]")] = None,
    rho: Rho = None,
    shape: Annotated[
        Texts,
        _option(
            metavar="NAME", help="A unifying shape in place of spending: pocock, obrien-fleming or omega."
        ),
    ] = None,
    thresholds: Thresholds = None,
    p_threshold: PThreshold = None,
    sides: Sides = None,
    tail: Tail = None,
    lower_alpha: LowerAlpha = None,
    lower_spending: LowerSpending = None,
    lower_rho: LowerRho = None,
    lower_thresholds: LowerThresholds = None,
    events: Annotated[
        Numbers, _option(help="Events planned in both arms together; needed for power.")
    ] = None,
    z: Ratio = None,
    power: Power = None,
    rr: Risks = None,
    as_json: Json = False,
    pdf: Pdf = None,
) -> None:
    """A normal statistic (Lan-DeMets error spending, a unifying shape, or z thresholds)."""
    _run("normal", **locals())


def _run(model: str, *, rr: Numbers, as_json: bool, pdf: Path | None, **options: Any) -> None:
    import json

    from seqval.cli.console import as_text, say
    from seqval.design.comparison import compare
    from seqval.design.results import FORMAT
    from seqval.report import design as report

    designs, risks = compare(model, options, rr or ())
    for label, design in designs.items():
        for warning in design.warnings:
            say(f"Warning: {warning}" if len(designs) == 1 else f"Warning ({label}): {warning}")
    if as_json:
        listed = [{"label": label, **design.to_dict(risks)} for label, design in designs.items()]
        print(json.dumps({"format": FORMAT, "designs": listed}, indent=2, allow_nan=False))
    else:
        performance = [report.performance_table(designs, risks)] if risks else []
        blocks = list(map(as_text, [report.design_table(designs), *performance]))
        for table, words, setting in report.optimal_parts(designs):
            blocks += [as_text(table), f"{words.text}\n{setting.text}"]
        print("\n\n".join([*blocks, *map(as_text, report.look_tables(designs))]))
    if pdf is not None:
        from seqval.report.pdf import notices, render

        document = report.design_document(designs, risks)
        content = render(document)
        pdf.parent.mkdir(parents=True, exist_ok=True)
        pdf.write_bytes(content)
        for message in (*notices(document), f"Wrote {pdf}"):
            say(message)
