"""Warnings on how a study ends."""

from seqval.formatting import plural


def off_plan(size: float, max_n: float | None, *, look: int, planned: int, fresh: bool) -> list[str]:
    """The over-run or under-run, if there is one, at a look with `size` people.

    `planned` is the number of looks, or 0 if they go on until `max_n`. `fresh` is whether the look has new data.
    """
    if max_n is None:
        return []
    people = plural(size, "person", "people")
    if size > max_n or (size == max_n and look < planned):
        early = f", at look {look} of {planned}" if look < planned else ""
        return [
            f"Over-run: the study has {people} against a planned {max_n:,.0f}{early}. This is the final look"
            + (": it uses everyone and may spend all the alpha that is left." if fresh else ".")
        ]
    if size < max_n and look == planned:
        return [
            f"Under-run: the last planned look has {people}, short of the planned {max_n:,.0f}, so the study has "
            "less power than planned." + (" This look may spend all the alpha that is left." if fresh else "")
        ]
    return []


def held_back(why: str) -> str:
    """The warning of a final look that has no signal, although its p-value is at most alpha."""
    return (
        f"The p-value is within alpha, but there is no signal: {why}. The boundary decides, not the p-value."
    )
