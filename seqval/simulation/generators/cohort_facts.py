"""A cohort's population in words, for the report of a simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from seqval.formatting import compact, percent
from seqval.plan import Plan
from seqval.simulation.claims import claims_fact
from seqval.simulation.population import Continuous, Interaction, Population
from seqval.simulation.seasons import season_fact


def cohort_facts(plan: Plan, population: Population) -> tuple[tuple[str, str], ...]:
    """Each assumption, with its heading."""
    return *_people_facts(population), *_timing_facts(plan, population)


def _people_facts(population: Population) -> Iterator[tuple[str, str]]:
    def values(numbers: Sequence[float]) -> str:
        return ", ".join(f"{number:.4g}" for number in numbers) or "1"

    stay, kind = population.follow_up, _kind(population)
    among = "as people are exposed" if population.risk_is == "overall" else "if nobody were exposed"
    yield "Risk", f"{compact(population.risk)} by the last look, {among}"
    yield "Exposed", percent(population.exposed_share)
    if stay or population.effect_is == "odds-ratio":
        yield "Relative risk", f"Stands for the {kind} ratio of exposure, given the confounders"
    if population.uptake != 1 or population.outcome_trend != 1:
        yield (
            "Last day over first",
            (
                f"Odds of exposure {compact(population.uptake)}; "
                f"{kind} of the event {compact(population.outcome_trend)}"
            ),
        )
    for factor in population.confounders:
        yield (
            factor.name,
            (
                f"Shares {values(factor.shares)}; odds ratios of exposure {values(factor.exposure_ratios)}; "
                f"{kind} ratios of the event {values(factor.outcome_ratios)}"
            ),
        )
    for v in population.continuous:
        spread = f"Uniform from {compact(v.low)} to {compact(v.high)}" + (
            f" in steps of {compact(v.step)}" if v.step else ""
        )
        spread = f"Normal with mean {compact(v.mean)} and s.d. {compact(v.sd)}" if v.sd else spread
        yield (
            v.name,
            (
                f"{spread}; for a rise of {compact(v.per)}, {_ratios(v.exposure_ratio, v.outcome_ratio, kind)}"
                + _curve(v, kind)
                + (f"; cut at {values(v.cuts)}" if v.cuts else "")
            ),
        )
    for interaction in population.interactions:
        yield " by ".join(interaction.between), _interaction(population, interaction)
    for site in population.sites:
        yield (
            f"Site {site.name}",
            (
                f"Share {site.share:.4g}; odds ratio of exposure {compact(site.exposure_ratio)}; {kind} ratio of the "
                f"event {compact(site.outcome_ratio)}"
                + (f"; from day {site.first_day}" if site.first_day > 1 else "")
                + (f"; uptake {compact(site.uptake)}" if site.uptake != 1 else "")
                + "".join(
                    f"; odds ratio of {name} times {compact(by)}" for name, by in site.interactions.items()
                )
            ),
        )
    if stay:
        yield (
            "Follow-up",
            (
                f"Weibull with shape {compact(stay.shape)} and scale {compact(stay.scale)} days"
                + (
                    f"; {compact(stay.exposed_ratio)} times as long among the exposed"
                    if stay.exposed_ratio != 1
                    else ""
                )
            ),
        )


def _timing_facts(plan: Plan, population: Population) -> Iterator[tuple[str, str]]:
    stay = population.follow_up
    if stay and stay.hazard_shape != 1:
        course = "falls" if stay.hazard_shape < 1 else "rises"
        yield "Hazard", f"Weibull with shape {compact(stay.hazard_shape)}: it {course} with time on the drug"
    if population.season:
        outcome = (
            f"{_kind(population).capitalize()} of the event, by {'calendar day' if stay else 'day of entry'}"
        )
        yield season_fact(population.season, outcome, "Odds of exposure")
    if population.claim_delay:
        seems = "stay on the drug without an event" if stay else "have no event"
        yield claims_fact(plan, population.claim_delay, f"Until then a case, in either arm, seems to {seems}")


def _kind(population: Population) -> str:
    """What the ratios of the event are ratios of."""
    return "hazard" if population.follow_up else "odds" if population.link == "logit" else "risk"


def _ratios(exposure: float, outcome: float, kind: str) -> str:
    return f"odds ratio of exposure {compact(exposure)} and {kind} ratio of the event {compact(outcome)}"


def _steps(variable: Continuous) -> str:
    sign = "+" if variable.median < 0 else "-"
    return f"({variable.name} {sign} {compact(abs(variable.median))}) / {compact(variable.per)}"


def _curve(variable: Continuous, kind: str) -> str:
    if variable.exposure_curve == variable.outcome_curve == 1:
        return ""
    ratios = _ratios(variable.exposure_curve, variable.outcome_curve, kind)
    return f"; for each unit of the square of {_steps(variable)}, {ratios}"


def _interaction(population: Population, interaction: Interaction) -> str:
    units = {v.name: f"[1 at the last level of {v.name}]" for v in population.confounders}
    units |= {v.name: _steps(v) for v in population.continuous}
    first, second = (units[name] for name in interaction.between)
    ratios = _ratios(interaction.exposure_ratio, interaction.outcome_ratio, _kind(population))
    return f"For each unit of {first} times {second}, {ratios}"
