"""Editing a study's plan, for the tests of its life."""

import tomllib

from seqval.validation.checks._guards.cases import dotted
from seqval.validation.checks._guards.commands import toml


def edit(study, changes):
    """Give the plan's dotted keys new values."""
    settings = dotted(tomllib.loads(study.plan_file.read_text(encoding="utf-8")))
    study.plan_file.write_text(toml(settings | changes), encoding="utf-8")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
