"""Turning pydantic's findings into sentences about a plan."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError


def explain(error: ValidationError, model: type[BaseModel], source: str) -> str:
    """One line for each fault in `source`, with the key and the remedy."""
    lines = list(dict.fromkeys(_sentence(item, model) for item in error.errors()))
    if len(lines) == 1:
        return f"{source}: {lines[0]}"
    return f"{source} has {len(lines)} faults:" + "".join(f"\n  {line}" for line in lines)


def _sentence(item: Mapping[str, Any], model: type[BaseModel]) -> str:
    key = ".".join(part for part in item["loc"] if isinstance(part, str))
    if item["type"] == "extra_forbidden":
        return f"unknown key {key}. {_suggestion(key, list(_keys(model)))}"
    if item["type"] == "missing":
        return f"{key} is required."
    if item["type"] == "value_error":
        return f"{key} {str(item['ctx']['error']).rstrip('.')}.".lstrip()
    wanted = {"tuple_type": "should be a list in square brackets", "model_type": "should be a [table]"}.get(
        item["type"],
        item["msg"].removeprefix("Input ").replace("Tuple", "the list").replace(" after validation", ""),
    )
    shown = repr(item["input"])
    return f"{key} is {shown if len(shown) <= 60 else shown[:57] + '...'}, but {wanted}."


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _keys(kind, f"{prefix}{name}.")


def _suggestion(key: str, known: list[str]) -> str:
    table, _, name = key.rpartition(".")
    siblings = [k.rpartition(".")[2] for k in known if k.rpartition(".")[0] == table]
    elsewhere = [k for k in known if k.rpartition(".")[2] == name]
    near = get_close_matches(name.lower(), siblings, n=1)
    if elsewhere:
        home = elsewhere[0].rpartition(".")[0]
        return f"Did you mean {elsewhere[0]}? It belongs " + (
            f"under [{home}]." if home else "above the first [table]."
        )
    if near:
        return f"Did you mean {near[0]}?"
    return f"The keys here are {', '.join(siblings)}."
