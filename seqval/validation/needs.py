"""What a run has at hand, and what a check lacks."""

import os
from collections.abc import Iterable
from pathlib import Path

from seqval.validation import bridge
from seqval.validation.model import Context, Needs

PUBLISHED_CODE_VARIABLE = "SEQVAL_PUBLISHED_CODE"
LISTINGS = ("gsee.R", "cssp.R")


def gather(wanted: Iterable[Needs], published_code: Path | None = None) -> Context:
    """The context for checks with these needs. What is not given is looked for in the environment."""
    if published_code is None and os.environ.get(PUBLISHED_CODE_VARIABLE):
        published_code = Path(os.environ[PUBLISHED_CODE_VARIABLE])
    variables = {variable for needs in wanted for variable in needs.data}
    data = {
        variable: Path(os.environ[variable]) for variable in sorted(variables) if os.environ.get(variable)
    }
    return Context(published_code=published_code, data=data)


def lacking(needs: Needs, context: Context) -> tuple[str, ...]:
    """What would have to be done before something with these needs can run; empty if it can."""
    steps = []
    if needs.uses_r and (problem := bridge.r_problem()):
        steps.append(problem)
    else:
        steps += [
            f"Install the R package {name}." for name in needs.packages if not bridge.package_version(name)
        ]
    if needs.published_code:
        if context.published_code is None:
            steps.append(
                f"Supply the 2011 report's listings, {' and '.join(LISTINGS)}, with --published-code DIR or "
                f"{PUBLISHED_CODE_VARIABLE}; or declare with --scope recorded that their recorded outputs will do."
            )
        elif absent := [name for name in LISTINGS if not (context.published_code / name).is_file()]:
            steps.append(f"Put {' and '.join(absent)} in {context.published_code}.")
    for variable, holds in needs.data.items():
        if variable not in context.data or not context.data[variable].exists():
            steps.append(f"Set {variable} to {holds.rstrip('.')}.")
    return tuple(steps)
