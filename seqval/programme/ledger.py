"""A programme: a folder with one plan, and a study for each of its series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from seqval.data.export import write_csv
from seqval.errors import ArgumentError, DoubtfulData, NoLookDue, StudyError
from seqval.methods import monitoring
from seqval.programme import correcting, example, issuing, looking
from seqval.programme.exchange import Packets
from seqval.programme.opened import Opened, opened
from seqval.programme.places import PLAN, is_programme
from seqval.programme.plan import ProgrammePlan, named
from seqval.programme.reading import Data, SharedData, sources_of
from seqval.programme.record import Record
from seqval.programme.status import ProgrammeStatus, status
from seqval.programme.summary import Summary
from seqval.programme.verification import ProgrammeVerification, plan_in_force, verify
from seqval.study import line_ends
from seqval.study.centre import Absence
from seqval.study.doubts import DataCheck
from seqval.study.exchange import is_exchange_file
from seqval.study.journal import Update, Void, checked_reason
from seqval.study.ledger import Study

Done = TypeVar("Done")
Names = Sequence[str] | str | None


@dataclass(frozen=True)
class BySeries(Generic[Done]):
    """What a step has `done` and its `faults`, each by the name of the series, and the `summary` after it."""

    done: Mapping[str, Done]
    faults: Mapping[str, str]
    summary: Summary


@dataclass(frozen=True)
class Amended:
    """An amendment's `changes` and `warnings`, the `faults` of series that lag behind it, and the `summary`."""

    changes: tuple[str, ...]
    warnings: tuple[str, ...]
    faults: Mapping[str, str]
    summary: Summary


class Programme:
    """Many outcomes and subgroups under one plan. Each series is a `Study`, and ends by itself.

    A fault in one series raises nothing: the others go on, and the result names it under `faults`. A fault of the whole
    programme, such as an edited plan, raises a `SeqvalError`.

    Parameters
    ----------
    path : str or path
        The folder that holds the programme's plan.toml.

    Examples
    --------
    >>> import tempfile
    >>> from seqval import Programme
    >>> folder = tempfile.TemporaryDirectory()
    >>> programme, files = Programme.create(folder.name)
    >>> summary = programme.look(files, through=2, reports=False)
    >>> summary.look, len(summary.series), summary.faults
    (2, 6, {})
    >>> programme.verify().passed
    True
    >>> folder.cleanup()
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        if not is_programme(self.path):
            ProgrammePlan.load(self.plan_file)  # which says what is wrong

    @classmethod
    def create(cls, path: str | PathLike[str]) -> tuple[Programme, list[Path]]:
        """Make a programme with a commented plan and synthetic data.

        Parameters
        ----------
        path : str or path
            A folder that is empty, or does not exist.

        Returns
        -------
        programme : Programme
            The new programme.
        files : list of Path
            Its data files.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> len(programme.plan.series), files[0].name
        (6, 'data.csv')
        >>> folder.cleanup()
        """
        folder = Path(path)
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise StudyError(f"{folder} already exists and is not an empty folder. Choose another name.")
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(example.data(), folder / "data.csv")
        (folder / PLAN).write_text(example.plan(), encoding="utf-8")
        line_ends.protect(folder)
        return cls(folder), [folder / "data.csv"]

    @property
    def plan_file(self) -> Path:
        """The plan that the user edits."""
        return self.path / PLAN

    @property
    def plan(self) -> ProgrammePlan:
        """The plan as it stands in `plan_file`. `plan.series[name].plan` is the ordinary `Plan` of a series."""
        return ProgrammePlan.load(self.plan_file)

    def study(self, name: str) -> Study:
        """The study of one series, once the programme has made its first look.

        Parameters
        ----------
        name : str
            The name of the series, or of its folder.

        Returns
        -------
        Study
            It has the records and the status of that series alone.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> _ = programme.look(files, reports=False)
        >>> programme.study("seizure, product B").status().looks
        1
        >>> folder.cleanup()
        """
        state = Opened(self.path, dry=True)
        state.name_series(state.frozen or self.plan)
        return Study(state.series[state.chosen(name)[0]].path)

    def summaries(self) -> list[Summary]:
        """The recorded summaries.

        Returns
        -------
        list of Summary
            In order. Raises `StudyError` if one was altered.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> _ = programme.look(files, reports=False)
        >>> [summary.look for summary in programme.summaries()]
        [1]
        >>> folder.cleanup()
        """
        return [entry.summary for entry in Record(self.path).of_kind("summary")]

    def status(self) -> ProgrammeStatus:
        """Say where every series stands, and what comes next. It checks the hashes, and recomputes nothing.

        Returns
        -------
        ProgrammeStatus
            With its `state`, the `summary` as it stands, and the `next_step`.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> programme.status().state
        'not started'
        >>> folder.cleanup()
        """
        return status(self.path)

    def verify(self, progress: Callable[[str], None] | None = None) -> ProgrammeVerification:
        """Check that nothing was altered, recompute every look, and set each summary against the ledgers.

        Parameters
        ----------
        progress : callable, optional
            Is given a line as each series is reached.

        Returns
        -------
        ProgrammeVerification
            With `passed` and `problems`.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> _ = programme.look(files, reports=False)
        >>> programme.verify().passed
        True
        >>> folder.cleanup()
        """
        return verify(self.path, progress)

    def look(
        self,
        data: Data,
        *,
        through: int | None = None,
        look: int | None = None,
        series: Names = None,
        reason: str = "",
        absent: Mapping[str, Absence] | None = None,
        dry_run: bool = False,
        reports: bool = True,
        progress: looking.Progress | None = None,
    ) -> Summary:
        """Read the data once, advance every series that is open and due, and record a summary.

        While a series is behind, the call catches it up and spends no look of the others, unless the next look is asked
        for by its number, or the data now reach it and did not before.

        Parameters
        ----------
        data : DataFrame, path, or list of them
            All the data from the start of the programme, or the sites' packets.
        through : int, optional
            Run every look of the programme up to this one.
        look : int, optional
            Run only if this is the next look, or the latest while a series is behind.
        series : str or list of str, optional
            Advance only these series. The others are then behind.
        reason : str
            Why the look goes on with doubtful data or without a site. It is recorded.
        absent : dict, optional
            For each site without a packet: "missing", "late" or "set aside".
        dry_run : bool
            Compute the look, and write nothing.
        reports : bool
            Whether to write the PDFs.
        progress : callable, optional
            Is given a series' name and each look that it makes.

        Returns
        -------
        Summary
            Check its `faults`. Its `folder` holds summary.pdf and summary.csv, and is None if nothing was recorded.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     programme, files = Programme.create(folder)
        ...     summary = programme.look(files, dry_run=True)
        >>> summary["seizure, product A"].state, summary.family.bound
        ('running', 0.05)
        """
        monitoring.check_through(through)
        reason = checked_reason(reason, needed=False)
        with opened(self.path, dry=dry_run, reports=reports) as state:
            state.ready()
            names, delivery = state.chosen(series), _delivery(state, data, "look", absent)
            if packets := isinstance(delivery, Packets):
                if through is not None:
                    raise ArgumentError("Packets are for one look, so --through does not go with them.")
                look = _look_of(delivery, look)
            state.settle()
            try:
                number = looking.which_look(state, names, delivery, look, through)
            except StudyError:
                if state.summary().finished:  # The last run may have been cut short before its summary.
                    state.look = max(state.look, state.furthest)
                    state.summarised()
                if state.faults:  # Damage matters more than that the look is refused.
                    lines = (f"Series {named([name])}: {fault}" for name, fault in state.faults.items())
                    raise StudyError("\n".join(lines)) from None
                raise
            step = looking.Look(state, delivery, number, reason, progress, through=through is not None)
            return step.run(names, one_each=packets)

    def check(
        self,
        data: Data,
        *,
        look: int | None = None,
        series: Names = None,
        absent: Mapping[str, Absence] | None = None,
    ) -> BySeries[DataCheck]:
        """Read and check the data of the next look. It computes no test, shows no event, and writes nothing.

        Parameters
        ----------
        data, look, series, absent
            As for `look`.

        Returns
        -------
        BySeries of DataCheck
            For each series that is due.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> any(found.stops for found in programme.check(files).done.values())
        False
        >>> folder.cleanup()
        """
        with opened(self.path, dry=True) as state:
            state.ready()
            names, delivery = state.chosen(series), _delivery(state, data, "look", absent)
            state.settle()
            asked = _look_of(delivery, look) if isinstance(delivery, Packets) else look
            number, found = looking.which_look(state, names, delivery, asked), {}
            for name in looking.due(state, names, number):
                with state.isolated(name), delivery.arguments(state.plan.series[name]) as given:
                    try:
                        found[name] = state.series[name].check(**given)
                    except NoLookDue as stop:
                        if isinstance(stop, DoubtfulData):
                            raise
            if not (found or state.faults):
                raise NoLookDue(f"No series is due at look {number}, so there is nothing to check.")
            return BySeries(found, dict(state.faults), state.summary())

    def update(
        self,
        data: Data,
        *,
        day: int | None = None,
        series: Names = None,
        reason: str = "",
        absent: Mapping[str, Absence] | None = None,
        dry_run: bool = False,
        reports: bool = True,
    ) -> BySeries[Update]:
        """Describe later data, without a test, for every series that has ended.

        Parameters
        ----------
        data, series, reason, absent, dry_run, reports
            As for `look`.
        day : int, optional
            The study day that the update reaches. By default it is each series' next.

        Returns
        -------
        BySeries of Update
            For each series that was described.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> ended = programme.look(files, through=10, reports=False).signals
        >>> tuple(programme.update(files, reports=False).done) == ended
        True
        >>> folder.cleanup()
        """
        reason = checked_reason(reason, needed=False)
        with opened(self.path, dry=dry_run, reports=reports) as state:
            state.ready()
            names, delivery = _ended(state, series), _delivery(state, data, "update", absent)
            if isinstance(delivery, Packets) and not series:
                names = [name for name in names if delivery.holds(name)] or names
            state.settle()
            found = {}
            for name in (name for name in names if name not in state.faults):
                with state.isolated(name), delivery.arguments(state.plan.series[name]) as given:
                    found[name] = state.series[name].update(
                        **given, day=day, reason=reason, dry_run=dry_run, reporter=state.reporter
                    )
                    state.refresh(name)
            return BySeries(found, dict(state.faults), state.summarised())

    def void(
        self, reason: str, *, look: int | None = None, series: Names = None, reports: bool = True
    ) -> BySeries[list[Void]]:
        """Withdraw the programme's latest look in every series, or the latest look of some series.

        Parameters
        ----------
        reason : str
            Why. Every later summary prints it.
        look : int, optional
            Void only if the latest look has this number: the programme's, or with `series` the series' own.
        series : str or list of str, optional
            The series. They are then behind, and the next call of `look` catches them up.
        reports : bool
            Whether the new summary gets its PDF.

        Returns
        -------
        BySeries of list of Void
            For each series that lost a look.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> _ = programme.look(files, reports=False)
        >>> len(programme.void("The wrong extract", reports=False).done)
        6
        >>> folder.cleanup()
        """
        reason = checked_reason(reason)
        with opened(self.path, reports=reports) as state:
            if not state.frozen:
                raise StudyError(f"{self.path} has no look that counts, so there is nothing to void.")
            state.take_up(plan_in_force(state)[0] or state.frozen)  # An edited plan does not stop a void.
            voided = correcting.void(state, reason, state.chosen(series) if series else None, look)
            return BySeries(voided, dict(state.faults), state.summarised())

    def amend(
        self,
        reason: str,
        *,
        remove_sites: Sequence[str] = (),
        add_sites: Sequence[str] = (),
        series: Names = None,
        reports: bool = True,
    ) -> Amended:
        """Adopt the edited `plan_file` as a whole, or raise `PlanError` and adopt none of it.

        Parameters
        ----------
        reason : str
            Why. Every later summary prints it.
        remove_sites, add_sites : list of str
            Sites to take off the list, and to put on it.
        series : str or list of str, optional
            Change the sites of these series only.
        reports : bool
            Whether the new summary gets its PDF.

        Returns
        -------
        Amended
            With its `changes` and `warnings`.

        Examples
        --------
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> programme, files = Programme.create(folder.name)
        >>> _ = programme.look(files, reports=False)
        >>> text = programme.plan_file.read_text()
        >>> _ = programme.plan_file.write_text(text.replace("max_n = ", "max_n = 1"))
        >>> programme.amend("Uptake is faster than planned", reports=False).faults
        {}
        >>> folder.cleanup()
        """
        reason = checked_reason(reason)
        remove, add = (
            [sites] if isinstance(sites, str) else list(sites) for sites in (remove_sites, add_sites)
        )
        with opened(self.path, reports=reports) as state:
            names = [series] if isinstance(series, str) else series or ()
            changes, warnings = correcting.amend(state, reason, names, remove, add)
            summary = state.summarised() if state.last else state.summary()
            return Amended(tuple(changes), tuple(warnings), dict(state.faults), summary)

    def request(
        self,
        *,
        sites: Sequence[str] = (),
        sizes: Sequence[str | PathLike[str]] = (),
        without: Sequence[str] = (),
        look: int | None = None,
        update: bool = False,
        day: int | None = None,
        series: Names = None,
    ) -> issuing.Issued:
        """Write one request, which each site answers for every series that is due.

        Parameters
        ----------
        sites : list of str
            Sites that take part from now on.
        sizes : list of paths
            The sites' answers to a request for sizes.
        without : list of str
            Sites whose sizes go uncounted.
        look : int, optional
            The programme's look. While a series is behind, the default is to ask for that series alone.
        update : bool
            Ask for a descriptive update of the series that have ended.
        day, series
            As for `update`.

        Returns
        -------
        Issued
            With the request's `path`, and the `sites` to send it to.

        Examples
        --------
        >>> import tempfile
        >>> from pathlib import Path
        >>> folder = tempfile.TemporaryDirectory()
        >>> _ = Path(folder.name, "plan.toml").write_text('''
        ... format = 2
        ... method = "cssp"
        ... programme.alpha = "shared"
        ... columns = { entry = "day", exposure = "exposed", outcome = "{outcome}", site = "site" }
        ... looks = { days = [180, 360], max_n = 5000 }
        ... series = [{ outcomes = ["seizure", "fever"] }]
        ... ''')
        >>> list(Programme(folder.name).request(sites=["North", "South"]).requests)
        ['seizure', 'fever']
        >>> folder.cleanup()
        """
        if (series or day is not None) and not update:
            raise ArgumentError(
                "A request for a look is for every series that is due. --series goes with --update."
            )
        with opened(self.path) as state:
            state.ready()
            if update:
                return issuing.for_update(state, _ended(state, series), day, sites)
            return issuing.for_look(state, look, sites, [Path(path) for path in sizes], without)


def _delivery(
    state: Opened, data: Data, purpose: str, absent: Mapping[str, Absence] | None
) -> Packets | SharedData:
    sources = sources_of(data)
    paths = [Path(source) for source in sources if not isinstance(source, pd.DataFrame)]
    if len(paths) == len(sources) and any(map(is_exchange_file, paths)):
        return Packets(paths, purpose, absent)
    if absent:
        raise ArgumentError("--missing, --late and --set-aside go with site packets, not with data files.")
    wanted = purpose == "update"
    shared = SharedData(
        sources, [one for name, one in state.plan.series.items() if state.rows[name].finished == wanted]
    )
    if unused := shared.unused(state.plan.series.values()):
        raise ArgumentError(
            f"No series reads {unused[0]}. Leave it out, or add its name to the files of a series."
        )
    return shared


def _look_of(packets: Packets, asked: int | None) -> int:
    if asked not in (None, packets.look):
        raise ArgumentError(
            f"These packets are for look {packets.look}, not look {asked}, so nothing was run."
        )
    return packets.look


def _ended(state: Opened, series: Names) -> list[str]:
    """The series that are named, or else all that have ended."""
    if not (names := [name for name in state.chosen(series) if series or state.rows[name].finished]):
        raise StudyError(
            "No series has ended, so later data belong to the next look. An update comes only after that."
        )
    return names
