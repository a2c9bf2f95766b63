"""The public interface has numpydoc docstrings, and every example in the package runs as it is printed."""

import doctest
import inspect
import re
import tempfile
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Unpack, get_args, get_origin

import pytest

import seqval
from seqval import Plan, design, listing
from seqval.methods.monitoring import load
from seqval.study.status import Status
from seqval.study.verification import Verification

PACKAGE = Path(seqval.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)
#: Methods that the package's own modules share, and the manual does not offer.
INTERNAL = {
    *(
        "Plan.differences",
        "Plan.settings_changed",
        "Plan.statistical_settings",
        "Study.next_look",
        "Study.opened",
    ),
    *("LookResult.as_known_to", "Result.to_oldest_dict"),
}
#: What only holds results, and has its example where it is made.
SHOWN_ELSEWHERE = ("CsspResult", "GseeResult", "Status", "Verification")


def public():
    exported = [getattr(module, name) for module in (seqval, design, listing) for name in module.__all__]
    for one in filter(callable, (*exported, load, Status, Verification)):
        yield one
        if inspect.isclass(one):
            own = (getattr(one, name) for name in vars(one) if not name.startswith(("_", "model_")))
            yield from (m for m in own if inspect.isroutine(m) and m.__qualname__ not in INTERNAL)


def sections(one):
    parts = re.split(r"^(\w[\w ]*)\n-{4,}\n", inspect.cleandoc(one.__doc__), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(text):
    """The names of a section's entries that have a description."""
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n {4}\S", text, re.M)
    return [name.strip("*") for head in heads for name in head.split(", ")]


def parameters(one):
    for name, parameter in inspect.signature(one).parameters.items():
        if get_origin(parameter.annotation) is Unpack:
            yield from get_args(parameter.annotation)[0].__optional_keys__
        elif name != "self":
            yield name


def is_error(one):
    return inspect.isclass(one) and issubclass(one, Exception)


@pytest.mark.parametrize("one", list(public()), ids=lambda one: one.__qualname__)
def test_a_public_callable_is_documented(one):
    assert one.__doc__
    if is_error(one):
        return
    found = sections(one)
    if is_dataclass(one):  # A user reads its fields, and does not make one.
        inherited = {field.name for field in fields(design.Design)} if one is design.NormalDesign else set()
        names = {field.name for field in fields(one) if not field.name.startswith("_")} - inherited
        assert sorted(described(found["Attributes"])) == sorted(names)
    elif one is not Plan:  # whose keys are those of its file, and have a test of their own
        entries = described(found.get("Parameters", "") + found.get("Other Parameters", ""))
        assert sorted(entries) == sorted(parameters(one))
    assert inspect.isclass(one) or described(found["Returns"])
    assert one.__qualname__.startswith(SHOWN_ELSEWHERE) or ">>> " in found["Examples"]


@pytest.mark.parametrize("name", [name for name in design.__all__ + listing.__all__ if name.islower()])
def test_a_calculation_says_where_it_comes_from(name):
    assert sections(getattr(design, name, None) or getattr(listing, name))["Notes"].strip()


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    failed, attempted = doctest.testmod(import_module(module), verbose=False)
    assert attempted and not failed


def test_the_site_has_a_reference_to_every_name():
    """The pages of the other two modules, and the part on errors, take their names from the modules."""
    page = (Path(__file__).parents[2] / "docs" / "reference" / "core.rst").read_text(encoding="utf-8")
    names = [name for name in seqval.__all__ if callable(one := getattr(seqval, name)) and not is_error(one)]
    assert [name for name in names if not re.search(rf":: seqval\.{name}\b", page)] == []
