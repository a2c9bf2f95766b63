"""A study: a folder with a plan and the ledger of its looks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock, Timeout

from seqval.data.table import Table, write_csv
from seqval.errors import ArgumentError, DoubtfulData, NotRecorded, StudyError
from seqval.methods import monitoring, registry
from seqval.plan import Plan
from seqval.results import LookResult, Result
from seqval.sequential.loop import run_looks
from seqval.study import centre, line_ends
from seqval.study.chain import Chain
from seqval.study.doubts import DataCheck
from seqval.study.exchange import is_exchange_file
from seqval.study.history import History
from seqval.study.journal import Amendment, Entry, Update, Void, checked_reason
from seqval.study.record import Record
from seqval.study.status import Status, status
from seqval.study.step import Reporter, Step
from seqval.study.verification import Verification, verify

__all__ = ["Reporter", "Step", "Study"]

_log = logging.getLogger(__name__)

#: A frame or a file, or a list of them; the tables that `monitoring.load` has made of these; or sites' packets.
Data: TypeAlias = monitoring.Source | Sequence[monitoring.Source] | Sequence[Table]


class Study:
    """A study on disk: a folder with a plan, and the record of its looks.

    `look` records the next look, `status` says where the study stands, and `verify` checks all that is recorded.
    `void`, `amend` and `update` add to its `journal`. Each does what the command of that name does.

    Parameters
    ----------
    path : str or path
        The study's folder. `Study.create` and ``seqval init`` make one.

    Raises
    ------
    StudyError
        If the folder holds no study.

    Examples
    --------
    >>> import tempfile
    >>> from seqval import Study
    >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
    >>> result = study.look(files, through=2)
    >>> Study(study.path).status().next_look
    3
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.chain = Chain(self.path)
        if not (self.plan_file.is_file() or self.chain.exists()):
            raise StudyError(
                f"{self.path} is not a study: it has no plan.toml. `seqval init METHOD {self.path}` makes one."
            )

    @classmethod
    def create(
        cls, path: str | PathLike[str], method: str, *, plan: str | None = None
    ) -> tuple[Study, list[Path]]:
        """Make a study's folder, with a commented plan and synthetic example data.

        Parameters
        ----------
        path : str or path
            The folder, which must be new or empty.
        method : str
            The method, such as "gs-gee" or "poisson". `Plan` lists them.
        plan : str, optional
            The text of a plan, to write in place of the example. No data are then written.

        Returns
        -------
        study : Study
            The new study.
        files : list of pathlib.Path
            Its example data.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> [file.name for file in files]
        ['data.csv', 'historical.csv']
        """
        folder, example = Path(path), registry.get(method).example()
        if plan is not None:
            example = replace(example, plan=plan, data={})
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise StudyError(f"{folder} already exists and is not an empty folder. Choose another name.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in example.data.items():
            write_csv(frame, folder / name)
        (folder / "plan.toml").write_text(example.plan, encoding="utf-8")
        line_ends.protect(folder)
        return cls(folder), [folder / name for name in example.data]

    @property
    def plan_file(self) -> Path:
        """The plan that the user edits."""
        return self.path / "plan.toml"

    @property
    def plan(self) -> Plan:
        """The plan as it stands in `plan_file`."""
        return Plan.load(self.plan_file)

    def records(self) -> list[Record]:
        """Read the looks that have not been voided.

        Returns
        -------
        list of Record
            The `plan`, `inputs`, `result` and `id` of each look, in order.

        Raises
        ------
        StudyError
            If a stored file was altered.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> result = study.look(files, through=2)
        >>> [record.result.looks[-1].events_exposed for record in study.records()]
        [4, 12]
        """
        return list(self.chain.records())

    def journal(self) -> list[Entry]:
        """Read the voids, amendments and updates.

        Returns
        -------
        list of Entry
            The entries in order, each with its `kind`, `reason`, `recorded_at` and `id`.

        Raises
        ------
        StudyError
            If a stored file was altered.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> result = study.look(files)
        >>> entry = study.void("The wrong extract was used.")
        >>> [(entry.kind, entry.reason) for entry in study.journal()]
        [('void', 'The wrong extract was used.')]
        """
        return [link for _, link in self.chain.read(History()) if isinstance(link, Entry)]

    def status(self) -> Status:
        """Say where the study stands, and what comes next.

        It checks the stored files against their hashes, and recomputes nothing.

        Returns
        -------
        Status
            The state, the latest look and the next step. It prints as a summary table.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> result = study.look(files)
        >>> status = study.status()
        >>> status.state, status.looks, status.next_look
        ('running', 1, 2)
        """
        return status(self.path, self.chain, self.plan_file)

    def verify(self, progress: Callable[[str], None] | None = None) -> Verification:
        """Check that nothing was altered, and recompute every look from its stored inputs.

        Parameters
        ----------
        progress : callable, optional
            It is called with a line of text as each look or entry is reached.

        Returns
        -------
        Verification
            Whether the study `passed`, and its `problems` if it did not.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> result = study.look(files, through=2)
        >>> found = study.verify()
        >>> found.passed, found.looks
        (True, 2)
        """
        return verify(self.chain, self.plan_file, progress)

    def look(
        self,
        data: Data,
        *,
        through: int | None = None,
        look: int | None = None,
        reason: str = "",
        absent: Mapping[str, centre.Absence] | None = None,
        dry_run: bool = False,
        reporter: Reporter | None = None,
        progress: Callable[[LookResult], None] | None = None,
    ) -> Result:
        """Run the next look, and record it.

        Parameters
        ----------
        data : pandas.DataFrame or path, or a list of them
            The data from the start of the study, or the paths of the sites' packets.
        through : int, optional
            Record every look up to this one, stopping at a signal. Packets are for one look only.
        look : int, optional
            Go on only if the next look has this number, so that a repeated call cannot take a further look.
        reason : str, optional
            Why the look goes on with data that seem stale or heavily revised. It is kept on the record.
        absent : dict, optional
            Why a site has no packet, by the site's name: "missing", "late" or "set aside".
        dry_run : bool, default False
            Compute the result, and write nothing.
        reporter : callable, optional
            It makes the reports that are stored with the result. For the PDFs, give
            ``seqval.report.reports.look_reports``. By default there are none.
        progress : callable, optional
            With data rather than packets, it is called with each new `LookResult`.

        Returns
        -------
        Result
            All the study's looks so far.

        Raises
        ------
        DataError
            If the data cannot be read, or do not fit the plan.
        DoubtfulData
            If the look needs a `reason`.
        StudyError
            If no look is due, or the study is damaged or in use.

        Examples
        --------
        By the second look of this synthetic study there are 12 events, where 7.7 are expected.

        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> last = study.look(files, through=2).looks[-1]
        >>> last.events_exposed, round(last.estimate, 3), last.signal
        (12, 1.558, False)
        """
        monitoring.check_through(through)
        if packets := _packets(data, absent):
            if through is not None:
                raise ArgumentError("Packets are for one look, so --through does not go with them.")
            return centre.look(
                self, packets, absent=absent, reason=reason, look=look, dry_run=dry_run, reporter=reporter
            )
        reason = checked_reason(reason, needed=False)
        with self.next_look(look, reporter=reporter, dry=dry_run) as step:
            if through is not None and through < step.number:
                raise StudyError(
                    f"Look {through} is already recorded, and is never overwritten. The next is look {step.number}."
                )
            method, first = registry.get(step.plan.method), step.number
            prepared, sources = _read(step.plan, data)

            def next_look(history: Sequence[LookResult]) -> LookResult:
                _log.info("tabulating the data of look %d", step.number)
                inputs = method.inputs(step.plan, prepared, history)
                try:
                    inputs = step.admit(inputs, reason, prepared, noted=step.number > first)
                except DoubtfulData as stop:
                    if step.number > first:  # The run ends here, as it does where no look is due.
                        _log.warning("%s", stop)
                    raise
                return step.record(inputs, sources, reporter)

            for made in run_looks(next_look, step.looks, through=through or step.number):
                if progress:
                    progress(made)
            return step.result

    def check(
        self, data: Data, *, look: int | None = None, absent: Mapping[str, centre.Absence] | None = None
    ) -> DataCheck:
        """Read and check the data of the next look.

        It makes no test, shows no event and writes nothing, so it may be repeated freely.

        Parameters
        ----------
        data : pandas.DataFrame or path, or a list of them
            The data from the start of the study, or the paths of the sites' packets.
        look : int, optional
            Go on only if the next look has this number, so that a repeated call cannot take a further look.
        absent : dict, optional
            Why a site has no packet, by the site's name: "missing", "late" or "set aside".

        Returns
        -------
        DataCheck
            The sizes and sites in the data, any `doubts` about them, and whether the look `stops` for those.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> found = study.check(files)
        >>> found.look, found.doubts, found.stops
        (1, (), False)
        """
        if packets := _packets(data, absent):
            return centre.check(self, packets, absent=absent, look=look)
        with self.next_look(look, dry=True) as step:
            prepared, _ = _read(step.plan, data)
            return step.check(
                registry.get(step.plan.method).inputs(step.plan, prepared, step.looks), prepared
            )

    def update(
        self,
        data: Data,
        *,
        day: int | None = None,
        reason: str = "",
        absent: Mapping[str, centre.Absence] | None = None,
        dry_run: bool = False,
        reporter: Reporter | None = None,
    ) -> Update:
        """Record the counts and estimates of later data, once surveillance is over. It makes no test.

        Parameters
        ----------
        data : pandas.DataFrame or path, or a list of them
            The data from the start of the study, or the paths of the sites' packets.
        day : int, optional
            The last study day to describe. By default, all the data are used.
        reason : str, optional
            Why the update is made. It is kept on the record.
        absent : dict, optional
            Why a site has no packet, by the site's name: "missing", "late" or "set aside".
        dry_run : bool, default False
            Compute the result, and write nothing.
        reporter : callable, optional
            It makes the reports that are stored with the result. For the PDFs, give
            ``seqval.report.reports.look_reports``. By default there are none.

        Returns
        -------
        Update
            The journal's entry. Its `result` is a `LookResult` with no test.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> study.look(files, through=6).finished
        True
        >>> update = study.update(files)
        >>> update.result.events_exposed, update.result.boundary
        (44, None)
        """
        if packets := _packets(data, absent):
            if day is not None:
                raise ArgumentError(
                    "Packets reach the day that their request names. Give --day to `seqval request`."
                )
            return centre.update(
                self, packets, absent=absent, reason=reason, dry_run=dry_run, reporter=reporter
            )
        reason = checked_reason(reason, needed=False)
        with self.opened(reporter=reporter, dry=dry_run) as step:
            scope = step.ready_for_update(day)
            prepared, sources = _read(scope.plan, data)
            return step.update(scope, scope.inputs(prepared), sources, reason, reporter, prepared)

    def void(self, reason: str, *, look: int | None = None) -> Void:
        """Withdraw the latest look. It stays on the record, and the look can be taken again.

        Parameters
        ----------
        reason : str
            Why it is withdrawn. Later reports print this.
        look : int, optional
            Go on only if the latest look has this number.

        Returns
        -------
        Void
            The journal's entry, with the withdrawn `look` and its `record`.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> result = study.look(files, through=2)
        >>> study.void("The wrong extract was used.", look=2).look.events_exposed
        12
        >>> study.status().next_look
        2
        """
        reason = checked_reason(reason)
        with self.opened() as step:
            return step.void(reason, look)

    def amend(
        self, reason: str, *, remove_sites: Sequence[str] = (), add_sites: Sequence[str] = ()
    ) -> Amendment:
        """Adopt the edited plan, or change the list of sites, on the record.

        Parameters
        ----------
        reason : str
            Why the study changes. Later reports print this.
        remove_sites, add_sites : list of str, optional
            The sites that leave a distributed study, and those that join it.

        Returns
        -------
        Amendment
            The journal's entry, with its `changes` and `warnings`.

        Raises
        ------
        PlanError
            If the change is not one that a running study allows.

        Examples
        --------
        >>> import tempfile
        >>> from seqval import Study
        >>> study, files = Study.create(tempfile.mkdtemp(), "poisson")
        >>> result = study.look(files)
        >>> edited = study.plan_file.read_text().replace("max_n = 24000", "max_n = 30000")
        >>> _ = study.plan_file.write_text(edited)
        >>> list(study.amend("Uptake is higher than planned.").changes)
        ['looks.max_n']
        """
        reason = checked_reason(reason)
        with self.opened() as step:
            return step.amend(reason, _names(remove_sites), _names(add_sites))

    @contextmanager
    def next_look(
        self, look: int | None = None, *, reporter: Reporter | None = None, dry: bool = False
    ) -> Iterator[Step]:
        """Lock the study, and check that it is whole, that its plan stands, and that it has a look to come."""
        with self.opened(reporter=reporter, dry=dry) as step:
            step.ready_for_look(look)
            yield step

    @contextmanager
    def opened(self, *, reporter: Reporter | None = None, dry: bool = False) -> Iterator[Step]:
        """Lock the study, and check that it is whole. A `dry` step takes no lock, since that is a file."""
        if dry:
            yield Step(self, reporter, dry)
            return
        lock = FileLock(self.path / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise StudyError(
                f"Another process is working on {self.path}. Let it finish, then see what it recorded."
            ) from None
        except (OSError, NotImplementedError) as error:
            cause = error if isinstance(error, OSError) else OSError(f"{self.path} cannot be locked")
            raise NotRecorded("This step", cause) from error
        try:
            yield Step(self, reporter)
        finally:
            with suppress(OSError):  # The system lets go of it when the process ends.
                lock.release()


def _packets(data: Data, absent: Mapping[str, centre.Absence] | None) -> list[Path]:
    """The files, if they are sites' packets."""
    given = [data] if isinstance(data, str | PathLike) else data if isinstance(data, Sequence) else []
    paths = [Path(one) for one in given if isinstance(one, str | PathLike)]
    if len(paths) == len(given) and any(map(is_exchange_file, paths)):
        return paths
    if absent:
        raise ArgumentError("--missing, --late and --set-aside go with site packets, not with data files.")
    return []


def _names(sites: Sequence[str]) -> list[str]:
    given = [sites] if isinstance(sites, str) else sites
    return [site for site in dict.fromkeys(site.strip() for site in given) if site]


def _read(plan: Plan, data: Data) -> tuple[Any, list[dict[str, Any]]]:
    """The data as the method prepares them, and each file's name and hash. The raw columns are let go."""
    _log.info("reading the data")
    given: Any = data
    loaded = isinstance(data, Sequence) and len(data) > 0 and all(isinstance(one, Table) for one in data)
    tables = list(given) if loaded else monitoring.load(plan, given)
    sources = [{"name": Path(table.name).name, "sha256": table.sha256} for table in tables]
    return registry.get(plan.method).prepare(plan, tables), sources
