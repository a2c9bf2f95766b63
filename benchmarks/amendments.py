"""The exact type I error after amendments that ignore the results, and after ones that use them.

`python -m benchmarks.amendments` prints the tables of docs/amendments.md.
"""

import numpy as np

from seqval.validation.checks._amended_errors import AMENDMENTS, AmendedDesign, Version

DESIGNS = [
    AmendedDesign(method, boundary)
    for method, boundaries in {
        "poisson": ("shape", "spending", "flat"),
        "binomial": ("shape", "spending", "flat"),
        "conditional-poisson": ("flat",),
        "scri": ("shape", "spending"),
        "gs-lrt": ("shape", "spending"),
        "cssp": ("spending",),
        "gs-ld": ("spending",),
    }.items()
    for boundary in boundaries
]
# These leave more alpha for the choice to work on.
LATE_SPENDERS = [
    AmendedDesign(method, "spending", "obrien-fleming") for method in ("poisson", "binomial", "gs-ld")
]
_NEAR = 0.2  # of the studies still open, those closest to the boundary
_RULES = ("Extend if near", "Extend unless near", "Best of three for a signal", "Extend after a dry run")


def blind(design: AmendedDesign) -> list[float | None]:
    """The error under each of the amendments that the method can take."""
    only_flat = design.method == "conditional-poisson"
    return [
        None
        if only_flat and any(new.boundary for new in each.values())
        else design.error(design.stages(each))
        for each in AMENDMENTS.values()
    ]


def informed(design: AmendedDesign) -> list[float]:
    """The error under each of the `_RULES`, which choose after look 3 whether to keep, double or cut the study."""
    kept, doubled, cut = (
        design.stages({3: Version(periods)}) for periods in ((2, 4, 6, 8), (2, 4, 6, 8, 12, 16), (2, 4, 6, 7))
    )
    mass, spent = design.open_after(kept[:3]), design.error(kept[:3])
    keeping, doubling, cutting = (design.conditional_error(stages, 3) for stages in (kept, doubled, cut))
    near = np.cumsum(mass) > (1 - _NEAR) * mass.sum()
    chosen = (
        np.where(near, doubling, keeping),
        np.where(near, keeping, doubling),
        np.max([keeping, doubling, cutting], axis=0),
    )
    # The dry run is the planned last look. A signal in it is recorded; otherwise the study is doubled.
    peeked = doubled[3]._replace(signals=np.maximum(kept[3].signals, doubled[3].signals))
    return [
        *(spent + float(mass @ later) for later in chosen),
        design.error([*kept[:3], peeked, *doubled[4:]]),
    ]


def main() -> None:
    """Print both tables."""
    for headings, errors, designs in (
        (AMENDMENTS, blind, DESIGNS),
        (_RULES, informed, DESIGNS + LATE_SPENDERS),
    ):
        print(f"\n| Method | Boundary | {' | '.join(headings)} |")
        for design in designs:
            cells = ("-" if error is None else f"{error:.4f}" for error in errors(design))
            boundary = design.boundary if design.family == "pocock" else "O'Brien-Fleming spending"
            print(f"| `{design.method}` | {boundary} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
