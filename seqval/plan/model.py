"""The plan: everything that is fixed before the first look."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from seqval.plan import formats
from seqval.plan.core import Boundary, Columns, Labels, Looks, Model
from seqval.plan.counts import CountSettings
from seqval.plan.file import read_toml
from seqval.plan.iptw import Iptw
from seqval.plan.matching import Matching
from seqval.plan.reading import Reading
from seqval.plan.report import Report
from seqval.plan.scri import Scri
from seqval.plan.settings import Settings
from seqval.plan.sharing import Sharing

MethodName = Literal[
    "gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt", "poisson", "binomial", "conditional-poisson", "scri"
]
METHODS: tuple[str, ...] = get_args(MethodName)

# Wording, layout, how files are read and whether rows may be sent can change during a study. What is read is checked
# anyway: a change in earlier periods' counts is listed as a revision. The mask cannot change, since reports
# masked at two thresholds could be set against each other.
_FREE_TO_CHANGE = frozenset({"format", "title", "labels", "report", "data", "sharing.rows"})


class Plan(Settings):
    """Everything about a study that is fixed before its first look.

    Make a plan with `Plan.load` or `Plan.from_dict`. It cannot be changed afterwards. Each table of the plan's file is
    an attribute, and each key is an attribute of its table. The manual's page on the plan lists them all.

    Attributes
    ----------
    format : {1, 2}
        Which defaults the plan has. Write 2 in a new plan. A plan that gives none has format 1.
    title : str
        The study's name in its reports.
    method : str
        One of "gs-gee", "gs-iptw", "gs-ld", "gs-lrt", "cssp", "poisson", "binomial", "conditional-poisson" and "scri".
    alpha : float
        The type I error over all looks.
    seed : int
        The seed of the permutations and other random draws.

    Examples
    --------
    >>> from seqval import Plan
    >>> plan = Plan.from_dict({
    ...     "format": 2,
    ...     "method": "gs-gee",
    ...     "columns": {"entry": "day", "exposure": "exposed", "outcome": "event"},
    ...     "looks": {"days": [180, 360], "max_n": 2400},
    ... })
    >>> plan.alpha, plan.boundary.null
    (0.05, 'conditional')
    """

    newest_format = formats.NEWEST

    format: Literal[1, 2] = 1  # type: ignore[assignment]
    title: str = "Sequential safety surveillance"
    method: MethodName
    alpha: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    labels: Labels = Labels()
    columns: Columns = Columns()
    looks: Looks = Looks()
    model: Model = Model()
    boundary: Boundary = Boundary()
    data: Reading = Reading()
    iptw: Iptw = Iptw()
    matching: Matching = Matching()
    counts: CountSettings = CountSettings()
    scri: Scri = Scri()
    sharing: Sharing = Sharing()
    report: Report = Report()

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_its_format(cls, settings: Any) -> Any:
        return formats.with_defaults(settings) if isinstance(settings, Mapping) else settings

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Plan:
        """Read a plan from a TOML file.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        Plan
            The plan, with its format's defaults for the settings that the file leaves out.

        Raises
        ------
        PlanError
            If the file is not a plan. The message names the file, the key and the remedy.

        Examples
        --------
        >>> from seqval import Plan
        >>> from seqval.resources import FIXTURES
        >>> plan = Plan.load(FIXTURES / "zhao" / "plan-maxsprt.toml")
        >>> plan.method, plan.counts.critical_value
        ('poisson', 4.117)
        """
        return cls.from_dict(read_toml(Path(path)), source=str(path))

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], *, source: str | None = None) -> Self:
        """Make a plan from the values that its file would hold.

        Parameters
        ----------
        settings : dict
            The plan's keys, with a dictionary for each of its tables.
        source : str, optional
            What to call the plan in an error's message.

        Returns
        -------
        Plan
            The plan, with its format's defaults for the settings that are left out.

        Raises
        ------
        PlanError
            If a key is unknown, or its value is not allowed. The message names the key and the remedy.

        Examples
        --------
        >>> from seqval import Plan
        >>> Plan.from_dict({"format": 2, "method": "poisson", "looks": {"max_n": 20}}).boundary.shape
        'pocock'
        """
        return super().from_dict(settings, source=source)

    def to_dict(self) -> dict[str, Any]:
        """Give every setting of the plan's format, defaults included.

        Returns
        -------
        dict
            JSON values, which `from_dict` takes back.

        Examples
        --------
        >>> from seqval import Plan
        >>> plan = Plan.from_dict({"format": 2, "method": "binomial"})
        >>> Plan.from_dict(plan.to_dict() | {"alpha": 0.01}).alpha
        0.01
        """
        return formats.as_stored(super().to_dict())

    @property
    def format_needed(self) -> int:
        """The format of the files that hold this plan: its own, or a later one if it uses a later key."""
        return formats.format_needed(self.model_dump())

    @property
    def by_propensity(self) -> bool:
        """Whether the plan's method reads people, and adjusts by the flexible model of their propensity."""
        takes_it = self.method in ("gs-gee", "gs-iptw", "gs-ld", "cssp") and self.columns.exposure is not None
        return takes_it and self.model.adjustment == "propensity"

    @property
    def weights_people(self) -> bool:
        """Whether the estimate is the risk difference of the `[iptw]` table."""
        return self.method == "gs-iptw" or (self.method == "gs-ld" and self.model.statistic == "iptw")

    @property
    def fits_by_site(self) -> bool:
        """Whether a ratio is adjusted by each site's own propensity model, so that sites need send no people."""
        return self.by_propensity and self.model.propensity == "by-site" and not self.weights_people

    @property
    def abridges_report(self) -> bool:
        """Whether the plan names more confounders than the body of a cohort's report shows."""
        return 0 < self.report.confounders < len(self.columns.confounders) + len(self.columns.continuous)

    def settings_changed(self) -> list[str]:
        """The statistical settings that the plan moves from its format's defaults, by dotted key."""
        return list(self.differences(Plan(method=self.method, format=self.format)))

    def statistical_settings(self) -> dict[str, Any]:
        """The settings that are frozen after look 1, by dotted key."""
        flat = _flatten(self.model_dump(mode="json"))
        return {
            key: value for key, value in flat.items() if not {key, key.partition(".")[0]} & _FREE_TO_CHANGE
        }

    def differences(self, other: Plan) -> dict[str, tuple[Any, Any]]:
        """The statistical settings on which two plans differ, as (this plan's, the other's)."""
        ours, theirs = self.statistical_settings(), other.statistical_settings()
        return {
            key: (ours.get(key), theirs.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key)
        }


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        is_table = (
            isinstance(value, dict) and prefix != "columns."
        )  # whose `cut` and `keep` are one setting each
        flat |= _flatten(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return flat
