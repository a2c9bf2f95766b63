"""The groups into which `columns.cut` parts a number."""

from collections.abc import Sequence
from itertools import pairwise

from seqval.formatting import compact


def group_names(cuts: Sequence[float]) -> list[str]:
    """The name of each group, from the lowest. A cut point belongs to the group above it.

    >>> group_names([18, 65])
    ['<18', '>=18 to <65', '>=65']
    """
    points = [compact(cut) for cut in cuts]
    return [f"<{points[0]}", *(f">={low} to <{high}" for low, high in pairwise(points)), f">={points[-1]}"]


def group_named(name: str, cuts: Sequence[float]) -> str | None:
    """The group that a user means by `name`, who may write 65+ or ≥65, and 18 to <65."""

    def bare(text: str) -> str:
        text = "".join(text.casefold().split()).replace("≥", ">=")
        return text.removeprefix(">=") + ("+" if text.startswith(">=") and "<" not in text else "")

    return next((group for group in group_names(cuts) if bare(group) == bare(name)), None)
