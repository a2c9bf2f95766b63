"""What `seqval simulate` does: run with progress, write the files, and print the tables."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import joblib
import typer

from seqval.cli.console import as_text, say, say_over
from seqval.cli.looks import pdf
from seqval.content import Document
from seqval.data.export import write_csv
from seqval.methods import registry
from seqval.methods.cohort.permuted import PermutedMethod
from seqval.plan import Plan
from seqval.report import reproduction as reproduction_report
from seqval.report import simulation as simulation_report
from seqval.sequential.schedule import max_size
from seqval.simulation import plans
from seqval.simulation.backends import ClusterLost
from seqval.simulation.population import Population
from seqval.simulation.published import reproduction
from seqval.simulation.runner import Runner
from seqval.simulation.sample_size import resized

_INTERRUPTED = 130  # the shell's code for Ctrl-C
_REPLICATES = 1_000


@dataclass(frozen=True)
class Run:
    """Where to compute, and where the results go."""

    out: Path
    workers: int | None
    scheduler: str | None
    as_json: bool

    @contextmanager
    def runner(self) -> Iterator[Runner]:
        """A runner with checkpoints and progress, which turns Ctrl-C and a lost cluster into advice."""
        workers = joblib.cpu_count() if self.workers is None else self.workers
        checkpoints = self.out / "checkpoints"
        try:
            with Runner(
                workers=workers, scheduler=self.scheduler, checkpoints=checkpoints, progress=_Progress()
            ) as runner:
                yield runner
        except KeyboardInterrupt:
            say(f"\nInterrupted. What is done is kept in {checkpoints}; run the same command to go on.")
            raise typer.Exit(_INTERRUPTED) from None
        except ClusterLost as error:
            if sys.stderr.isatty():
                say("")  # end the line of progress
            raise ClusterLost(
                f"{error} What is done is kept in {checkpoints}. To go on, run the same command, with or without "
                "--scheduler."
            ) from None

    def finish(
        self,
        name: str,
        result: plans.Simulation | reproduction.Reproduction,
        document: Document,
        text: Sequence[str],
    ) -> None:
        """Write the three files, and print the JSON or the `text`."""
        self.out.mkdir(parents=True, exist_ok=True)
        paths = [self.out / f"{name}.{kind}" for kind in ("csv", "json", "pdf")]
        stored = json.dumps(result.to_dict(), indent=1, allow_nan=False)
        write_csv(result.to_frame(), paths[0])
        paths[1].write_text(stored + "\n", encoding="utf-8")
        paths[2].write_bytes(pdf(document))
        print(stored if self.as_json else "\n\n".join([*text, "\n".join(f"  {path}" for path in paths)]))


def adjusted(path: Path, max_n: float | None, permutations: int | None) -> Plan:
    """The plan of a file or a study folder, with the command's size and permutations."""
    plan = Plan.load(path / "plan.toml" if path.is_dir() else path)
    if max_n is not None:
        plan = resized(plan, max_n)
    if permutations is not None and not isinstance(registry.get(plan.method), PermutedMethod):
        say(f"Warning: {plan.method} uses no permutations, so --permutations has no effect.")
    elif permutations is not None:
        settings = plan.to_dict()
        settings["boundary"]["permutations"] = permutations
        plan = Plan.from_dict(settings, source="--permutations")
    return plan


def of_plan(
    run: Run,
    plan: Plan,
    population: Path | None,
    pilot: Sequence[Path],
    relative_risks: Sequence[float],
    power: float | None,
    replicates: int | None,
    seed: int,
) -> None:
    """Simulate a plan."""
    # A plan may leave its size to the search, and is then checked at a stand-in.
    checked = resized(plan, 100) if power is not None and max_size(plan) is None else plan
    registry.check(checked)
    assumptions = plans.assume(checked, None if population is None else Population.load(population), pilot)
    with run.runner() as runner:
        simulation = plans.simulate(
            plan,
            assumptions,
            runner,
            relative_risks=relative_risks,
            replicates=_REPLICATES if replicates is None else replicates,
            seed=seed,
            power=power,
        )
    for warning in simulation.warnings:
        say(f"Warning: {warning}")
    text = [simulation_report.search_sentence(simulation, simulation.search)] if simulation.search else []
    text.append(as_text(simulation_report.results_table(simulation)))
    if assumptions.analyses:
        text.append(as_text(simulation_report.accuracy_table(simulation)))
    run.finish("simulation", simulation, simulation_report.simulation_document(simulation), text)


def published(
    run: Run, tables: Sequence[str], rows: str, replicates: int | None, permutations: int | None, seed: int
) -> None:
    """Run the papers' studies."""
    with run.runner() as runner:
        result = reproduction.reproduce(
            runner,
            tables=tables,
            rows=rows,
            replicates=replicates,
            permutations=reproduction.PERMUTATIONS if permutations is None else permutations,
            seed=seed,
        )
    text = [as_text(reproduction_report.summary_table(result))]
    run.finish("reproduction", result, reproduction_report.reproduction_document(result), text)


class _Progress:
    """One line that is rewritten on a terminal. In a log: a line when a run starts or ends, and now and then."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._label, self._first, self._began, self._shown, self._width = "", 0, 0.0, 0.0, 0

    def __call__(self, label: str, done: int, total: int) -> None:
        now, fresh = time.monotonic(), label != self._label
        if fresh:
            self._label, self._first, self._began = label, done, now
        elif done < total and now - self._shown < (0.2 if self._live else 30):
            return
        line = f"{label}: {done:,} of {total:,}" + (" (from the checkpoint)" if fresh and done > 0 else "")
        if self._first < done < total:
            left = (now - self._began) * (total - done) / (done - self._first)
            line += f", about {left:.0f} s left" if left < 120 else f", about {left / 60:.0f} min left"
        if self._live:
            say_over(f"{line:{self._width}}", last=done == total)
        else:
            say(line)
        self._shown, self._width = now, len(line) * (done < total)
