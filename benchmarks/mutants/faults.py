"""Every small fault that could be planted in seqval, and a seeded draw from them."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

FAMILIES = ("arithmetic", "comparison", "logic", "number", "text", "exchange", "removal")

# The validation is what is being measured. The Dask backend opens sockets, which no faulty code may do.
_LEFT_OUT = ("seqval/validation/", "seqval/cli/validate.py")
_OPENS_SOCKETS = ("seqval/simulation/backends.py", "Cluster")


@dataclass(frozen=True)
class Fault:
    """`text` in place of the characters from `start` to `end` of the file `path`."""

    id: str
    family: str
    path: str
    line: int
    statement: tuple[int, int]  # the first and last lines of the statement that holds it
    start: int
    end: int
    text: str
    before: str  # the lines that change
    after: str

    @property
    def package(self) -> str:
        """The package of seqval that holds it."""
        parts = Path(self.path).parts
        return parts[1] if len(parts) > 2 else "top level"

    def overlaps(self, other: "Fault") -> bool:
        """Whether the two touch the same characters, so that they cannot be planted together."""
        return self.path == other.path and self.start <= other.end and other.start <= self.end


@dataclass(frozen=True)
class _Candidate:
    id: str
    family: str
    path: str
    statement: tuple[int, int]
    module: cst.Module
    node: cst.CSTNode
    replacement: cst.CSTNode


def planted(tree: Path, faults: Iterable[Fault]) -> dict[Path, str]:
    """The text of each file that the faults change."""
    sources: dict[Path, str] = {}
    for fault in sorted(faults, key=lambda fault: -fault.start):
        file = tree / fault.path
        source = sources.get(file) or file.read_text(encoding="utf-8")
        sources[file] = source[: fault.start] + fault.text + source[fault.end :]
    return sources


def draw(tree: Path, seed: int, each: int) -> tuple[list[Fault], dict[str, int]]:
    """`each` faults of every family, and the size of each family.

    Within a family all faults are equally likely. They are ranked by a hash of the seed and their own line, so
    that an edit elsewhere leaves most of a draw as it was.
    """
    paths = sorted(file.relative_to(tree).as_posix() for file in (tree / "seqval").rglob("*.py"))
    found = [one for path in paths if not path.startswith(_LEFT_OUT) for one in _candidates(tree, path)]
    found.sort(key=lambda candidate: _hash(seed, candidate.id))
    drawn: dict[str, list[Fault]] = {family: [] for family in FAMILIES}
    for candidate in found:
        if len(drawn[candidate.family]) < each and (fault := _written(candidate)):
            drawn[candidate.family].append(fault)
    faults = sorted((fault for family in drawn.values() for fault in family), key=lambda f: (f.path, f.start))
    return faults, dict(Counter(candidate.family for candidate in found))


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _candidates(tree: Path, path: str) -> Iterator[_Candidate]:
    source = (tree / path).read_text(encoding="utf-8")
    module, lines = cst.parse_module(source), source.split("\n")
    places = MetadataWrapper(module, unsafe_skip_copy=True).resolve(PositionProvider)
    seen: Counter[tuple[str, str]] = Counter()
    for node, statement in _live_nodes(module, module, path):
        for operator, replacement in _mutations(node):
            key = (lines[places[node].start.line - 1].strip(), operator)
            seen[key] += 1
            first, last = places[statement].start.line, places[statement].end.line
            if isinstance(body := getattr(statement, "body", None), cst.IndentedBlock):
                last = places[body].start.line - 1
            name = _hash(path, key, seen[key])[:10]
            yield _Candidate(name, _family(operator, node), path, (first, last), module, node, replacement)


def _live_nodes(
    node: cst.CSTNode, statement: cst.CSTNode, path: str, in_type: bool = False
) -> Iterator[tuple[cst.CSTNode, cst.CSTNode]]:
    """Each node that runs, with its statement. In an annotation only calls do, and a plan's allowed values."""
    match node:
        case cst.Expr(value=cst.SimpleString()) | cst.If(test=cst.Name(value="TYPE_CHECKING")):
            return
        case cst.BaseParenthesizableWhitespace() | cst.Import() | cst.ImportFrom():
            return
        case cst.ClassDef(name=name) if (path, name.value) == _OPENS_SOCKETS:
            return
        case cst.Annotation():
            in_type = True
        case cst.Call():
            in_type = False
        case cst.Subscript(value=cst.Name(value="Literal")) if path.startswith("seqval/plan/"):
            in_type = False
        case cst.BaseStatement() | cst.Decorator() | cst.ExceptHandler() | cst.MatchCase():
            statement = node
    if not in_type:
        yield node, statement
    for child in node.children:
        yield from _live_nodes(child, statement, path, in_type)


def _mutations(node: Any) -> Iterator[tuple[str, cst.CSTNode]]:
    """mutmut's, and two that it lacks: neighbours that change places, and an `if` that is never taken."""
    for kind, operator, mutate in mutation_operators:
        if isinstance(node, kind) and (operator != "operator" or hasattr(node, "operator")):
            yield from ((operator, replacement) for replacement in mutate(node))
    if isinstance(node, cst.If):
        yield "never", node.with_changes(test=cst.Name("False"))
    if isinstance(node, cst.Call):
        yield from (("exchange", node.with_changes(args=args)) for args in _exchanged(node.args))
    if isinstance(node, cst.Tuple | cst.List):
        yield from (("exchange", node.with_changes(elements=items)) for items in _exchanged(node.elements))


def _exchanged(items: Sequence[Any]) -> Iterator[list[Any]]:
    for place, (first, second) in enumerate(pairwise(items)):
        if not first.value.deep_equals(second.value):
            pair = first.with_changes(value=second.value), second.with_changes(value=first.value)
            yield [*items[:place], *pair, *items[place + 2 :]]


def _family(operator: str, node: cst.CSTNode) -> str:
    if operator in ("number", "exchange"):
        return operator
    if operator.startswith(("string", "argument.keyword")):
        return "text"
    if operator in ("assignment", "argument.removal", "lambda", "match"):
        return "removal"
    if isinstance(node, cst.ComparisonTarget | cst.BaseCompOp):
        return "comparison"
    if operator in ("operator", "assignment.augmented") and not isinstance(node, cst.BooleanOperation):
        return "arithmetic"
    return "logic"


def _written(candidate: _Candidate) -> Fault | None:
    """The candidate as a change of text; None if that is no valid Python."""
    old = candidate.module.code
    new = cst.ensure_type(
        candidate.module.deep_replace(candidate.node, candidate.replacement), cst.Module
    ).code
    try:
        compile(new, candidate.path, "exec", dont_inherit=True)
    except SyntaxError:
        return None
    start = _shared(old, new)
    kept = _shared(old[start:][::-1], new[start:][::-1])
    first = old.rfind("\n", 0, start) + 1
    before, after = (" ".join(text[first : text.find("\n", len(text) - kept)].split()) for text in (old, new))
    return Fault(
        id=candidate.id,
        family=candidate.family,
        path=candidate.path,
        line=old.count("\n", 0, start) + 1,
        statement=candidate.statement,
        start=start,
        end=len(old) - kept,
        text=new[start : len(new) - kept],
        before=before,
        after=after,
    )


def _shared(first: str, second: str) -> int:
    """How many characters two texts share at their start."""
    differing = (place for place, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differing, min(len(first), len(second)))
