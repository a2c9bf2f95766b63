"""What testing many series means for the chance of any false signal, in words."""

from dataclasses import replace

from seqval.content import Document, Section, Text
from seqval.formatting import compact, count, plural, significant
from seqval.study.membership import Family, Membership
from seqval.study.record import Record

TITLE = "The chance of any false signal"


def chance(value: float) -> str:
    """A probability to three significant digits. One below 1 never reads as certain."""
    return "over 0.999" if 0.999 < value < 1 else "1" if value == 1 else significant(value)


def in_words(family: Family) -> str:
    """The plan's rule, the bound, and the figure for independent series."""
    every, fixed = plural(family.series, "series", "series"), family.series - family.attained
    if family.shared is not None:
        rule = f"An alpha of {compact(family.shared)} is shared among the {every}, by Bonferroni's rule."
    else:
        rule = f"Alpha is for each of the {every}, and is not adjusted for their number."
    bound = (
        f"is at most {chance(family.total)}, which is the sum of their alphas, however the series overlap"
        if family.total < 1
        else f"has no bound below 1, since their alphas add up to {significant(family.total)}"
    )
    independent = (
        f"If they were independent and each spent all of its alpha, it would be {chance(family.independent)}."
    )
    if not family.attained:
        return f"{rule} If no series has a true effect, the chance of any false signal {bound}. {independent}"
    unfixed = (
        f"The rule of {count(family.attained)} of them fixes no alpha beforehand, so the plan sets no limit to the "
        "chance of any false signal, which grows with every look."
    )
    others = f" Among the other {count(fixed)} alone, it {bound}. {independent}" if fixed else ""
    return f"{rule} {unfixed}{others}"


def announced(document: Document, record: Record) -> Document:
    """A look's report, with a word in its subtitle if the study is a series of a programme."""
    if not (member := _member(record)):
        return document
    bound = member.family.bound
    limit = "not limited" if bound in (None, 1) else f"at most {chance(bound)}"
    words = f"One of {count(member.family.series)} series: the chance of any false signal is {limit}."
    return replace(document, subtitle=f"{document.subtitle}. {words}")


def section(record: Record) -> Section | None:
    """The section of a series' own report. A study on its own has none."""
    if not (member := _member(record)):
        return None
    place = (
        f"This study is the series “{member.name}” of the programme “{member.title}”. Its p-value and intervals are "
        "those of this series alone. The programme's summary shows all the series, and the alpha that they have spent."
    )
    return Section(TITLE, [Text(place), Text(in_words(member.family))])


def _member(record: Record) -> Membership | None:
    return Membership.from_dict(record.facts["programme"]) if "programme" in record.facts else None
