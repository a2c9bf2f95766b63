"""What is said of an amended schedule or spending, on both sides of each rule. All data are synthetic."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import pandas as pd

from seqval.errors import PlanError
from seqval.sequential.amending import check_amendment
from seqval.validation.checks._amended_studies import AmendedStudy, Changes, columns, plan_from
from seqval.validation.checks._guards.cases import table
from seqval.validation.checks._guards.trials import Trial

# Each day has 200 people, 10 expected events, 10 cases and controls, or 10 units of time. Nothing signals.
_DAYS = {"looks.days": [1, 2, 3, 4]}
_PEOPLE = columns("entry", "exposure", "outcome", "count") | _DAYS | {"looks.max_n": 800}
_COUNTS = {"method": "poisson", "looks.max_n": 40, **columns("entry", "events", "expected")}
_COHORT = ["entry arms; {1..9} 20/100:20/100"]
_ROWS = ["entry look events expected; {1..9} {1..9} 10 10"]
_SPENDING = {"boundary.spending": "pocock"}
_STUDIES: Mapping[str, tuple[Changes, Sequence[str]]] = {
    "gs-ld": ({"method": "gs-ld", **_PEOPLE}, _COHORT),
    "cssp": ({"method": "cssp", **_PEOPLE}, _COHORT),
    "gs-gee": ({"method": "gs-gee", **_PEOPLE, **_SPENDING, "boundary.permutations": 999}, _COHORT),
    "poisson": (_COUNTS | _DAYS | _SPENDING, _ROWS),
    "signal": (_COUNTS, ["entry events expected; 1 10 10; 2 50 10"]),
    "numbered": (_COUNTS | columns("look", entry=None), _ROWS),
    "every day": (_COUNTS, _ROWS),
    "by size": (_COUNTS | {"looks.sizes": [5, 10, 20, 30]}, _ROWS),
    "delayed": (_COUNTS | {"counts.start": 25}, _ROWS),
    "flat": (_COUNTS | {"counts.maxsprt": "flat", "counts.critical_value": 3}, _ROWS),
    "by events": (
        {"method": "conditional-poisson", "looks.max_n": 40, "counts.size_unit": "events"}
        | columns("entry", "events", "person_time"),
        ["entry events person_time; {1..9} 10 10", "events person_time; 50 50"],
    ),
    "scri": (
        {"method": "scri", "scri.risk": [1, 7], "scri.control": [8, 14], "looks.sizes": [10, 20, 30, 40]}
        | columns("look", "exposure", "outcome", "count")
        | _SPENDING,
        ["look exposure outcome count; {1..9} 100 101 5; {1..9} 100 108 5"],
    ),
}

_FROZEN = "[refused] {} cannot be amended, because {}. Restore it, or start a new study."
_DRAWS = "later looks repeat the random draws of the earlier ones"
_ENDED = (
    "[refused] Surveillance ended {} at look {}, so its schedule and spending cannot be amended. Further testing "
    "needs a new study, of new data."
)
_PAST_DAYS = (
    "[refused] looks.days must begin with the days of the recorded looks: 1 and 2. Change only the days "
    "after these."
)
_NO_DAYS = (
    "[refused] looks.days cannot be added, because the recorded looks have no days. Amend the sizes instead."
)
_PAST_SIZES = (
    "[refused] looks.sizes must begin with the sizes that the study has passed, and no others: {}. Change only the "
    "sizes still to come."
)
_STARTED = (
    "[refused] counts.start delays the first test, which look 3 has made. Restore it, and amend the later "
    "looks instead."
)
_NO_LOOK = (
    "[refused] The amended plan has no look after look 2. To end the study soon, plan one more: it will be the final "
    "look, and may spend the alpha that is left."
)
_REACHED = (
    "[refused] looks.max_n must be above the size that the study has reached, which is {}. To end the study at the "
    "next look, set it just above that."
)
# Half of the size has spent 0.05 ln(1 + (e - 1) / 2) = 0.0310, which is 0.62 of alpha, and so waits for half of the new
# maximum. With 400 of 1,204 people, rho = ln 0.6201 / ln 0.3322 = 0.434.
_PAUSE = (
    "The earlier looks have spent 0.031 of alpha, which the amended plan does not allow until a size of about {}. No "
    'look before then can signal, unless it is the final one. To test without a pause, set boundary.spending = "power" '
    "with rho = {}."
)
# With 600 of 700 people, 0.05 ln(1 + (e - 1) 6 / 7) = 0.04527 is spent; with 600 of 710, 0.04485.
_LITTLE = (
    "Only 0.0047 of alpha is left for the extended study, so its boundaries will be high and the added data will bring "
    "little power."
)
_OLD_VALUE = (
    "counts.critical_value was chosen for the earlier maximum size. It is raised at any look where it would pass "
    "alpha, and may otherwise leave alpha unspent. `seqval design` gives the value for the new size."
)
_SIZE_IS_RESULT = (
    "This study's size is the count that it tests, so whoever knows the size knows the result. Alpha is held only if "
    "the amendment would have been the same at any count."
)
_NONE_TO_SPEND = (
    "The earlier looks have spent all the alpha that the amended plan allows at this size, so no result could signal "
    "at this look."
)


def _study(name: str, amendments: Mapping[int, Changes]) -> AmendedStudy:
    settings, files = _STUDIES[name]
    frames = [pd.DataFrame(rows, columns=header).astype(int) for header, *rows in map(table, files)]
    return AmendedStudy({**settings, **amendments.get(0, {})}, frames, amendments)


def _amend(name: str, looks: int, changes: Changes, *due: str, first: Changes | None = None) -> Trial:
    """Amend a study after so many `looks`. `first` changes the plan that it starts with."""
    study = _study(name, {0: first or {}})
    history = [made.result.looks[-1] for made in islice(study.looks(), looks)]
    try:
        said = check_amendment(plan_from(study.settings), plan_from({**study.settings, **changes}), history)
    except PlanError as error:
        said = [f"[refused] {error}"]
    return f"{name}, after look {looks}, {changes}", due, said


def refusals() -> Iterator[Trial]:
    """Amendments that are refused, and those that just are not."""
    shares = "the earlier looks have spent their shares of it"
    yield _amend("gs-gee", 1, {"alpha": 0.1}, _FROZEN.format("alpha", shares))
    yield _amend("gs-gee", 1, {"seed": 2}, _FROZEN.format("seed", _DRAWS))
    yield _amend("gs-gee", 1, {"boundary.permutations": 99}, _FROZEN.format("boundary.permutations", _DRAWS))
    yield _amend(
        "poisson", 1, {"looks.lag": 1}, _FROZEN.format("looks.lag", "the earlier looks' tests rest on it")
    )
    yield _amend("poisson", 0, {"alpha": 0.1})
    yield _amend("signal", 2, {"looks.max_n": 50}, _ENDED.format("with a signal", 2))
    yield _amend("every day", 4, {"looks.max_n": 50}, _ENDED.format("as planned", 4))
    yield _amend("every day", 4, {"title": "Another"})
    yield _amend("every day", 2, {"looks.max_n": 50})
    for days in ([1, 3, 4], [1], None):
        yield _amend("poisson", 2, {"looks.days": days}, _PAST_DAYS)
    yield _amend("every day", 2, {"looks.days": [2, 4, 6]}, _PAST_DAYS)
    yield _amend("every day", 2, {"looks.days": [1, 2, 6]})
    yield _amend("numbered", 2, {"looks.days": [1, 2, 6]}, _NO_DAYS)
    for sizes in ([5, 10, 25], [5, 10, 15, 20, 30]):
        yield _amend("by size", 2, {"looks.sizes": sizes}, _PAST_SIZES.format("5, 10 and 20"))
    yield _amend("by size", 2, {"looks.sizes": [5, 10, 20, 21]})
    yield _amend("scri", 2, {"looks.sizes": [10, 21, 40]}, _PAST_SIZES.format("10 and 20"))
    yield _amend("scri", 2, {"looks.sizes": [10, 20]}, _NO_LOOK)
    yield _amend("scri", 2, {"looks.sizes": [10, 20, 21]})
    yield _amend("delayed", 3, {"counts.start": 35}, _STARTED)
    yield _amend("delayed", 2, {"counts.start": 35})
    yield _amend("poisson", 2, {"looks.days": [1, 2]}, _NO_LOOK)
    yield _amend("poisson", 2, {"looks.days": [1, 2, 3]})
    for name, size in (("poisson", 20), ("scri", 20), ("gs-ld", 400), ("cssp", 400)):
        yield _amend(name, 2, {"looks.max_n": size}, _REACHED.format(size))
        yield _amend(name, 2, {"looks.max_n": size + 1})


def warnings() -> Iterator[Trial]:
    """Warnings on an amendment, and on the look after it."""
    # The next look expects a quarter of the people to come: 601 of 1,204, which is under half, or 599 of 1,196.
    longer = {"looks.days": [1, 2, 3, 4, 5, 6]}
    yield _amend("gs-ld", 2, {**longer, "looks.max_n": 1204}, _PAUSE.format(602, 0.43))
    yield _amend("gs-ld", 2, {**longer, "looks.max_n": 1196})
    yield _amend(
        "gs-ld", 2, {**longer, "looks.max_n": 1204, "boundary.spending": "power", "boundary.rho": 0.43}
    )
    yield _amend("gs-ld", 2, {"looks.days": [1, 2, 3], "looks.max_n": 4000})
    yield _amend("gs-ld", 3, {"looks.max_n": 900}, _LITTLE, first={"looks.max_n": 700})
    yield _amend("gs-ld", 3, {"looks.max_n": 900}, first={"looks.max_n": 710})
    yield _amend("gs-ld", 3, {"looks.max_n": 650}, first={"looks.max_n": 700})
    yield _amend("flat", 2, {"looks.max_n": 50}, _OLD_VALUE)
    yield _amend("flat", 2, {"looks.max_n": 50, "counts.critical_value": 3.1})
    yield _amend("by events", 2, {"looks.max_n": 50}, _SIZE_IS_RESULT)
    yield _amend("by events", 2, {"looks.max_n": 50}, first={"counts.size_unit": None})
    for name, size in (("gs-ld", 800), ("gs-gee", 800), ("cssp", 800), ("poisson", 40), ("scri", 40)):
        for times, due in ((8, [_NONE_TO_SPEND, "True"]), (1.25, ["False"])):
            made = list(islice(_study(name, {2: {"looks.max_n": times * size}}).looks(), 3))
            look = made[-1].result.looks[-1]
            yield (
                f"{name}, look 3 of {times} times the size",
                due,
                [*look.warnings, str(look.boundary == float("inf"))],
            )
