"""R's answers, kept on disk. R is deterministic and holds no fault, so the same question is asked only once."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd


class RAnswers:
    """Stands between the checks and the module `bridge`. `asked` counts the questions that reached R."""

    def __init__(self, folder: Path, bridge: Any) -> None:
        self._folder, self._error, self.asked = folder, bridge.RError, 0
        load, call = bridge.load, bridge.call

        def remembered(*paths: Path, **options: Any) -> Any:
            loaded, code = cache(lambda: load(*paths, **options)), digest((paths, options))
            return SimpleNamespace(call=self._through(code, lambda *a, **named: loaded().call(*a, **named)))

        bridge.load, bridge.call = remembered, self._through("a package", call)

    def _through(self, code: str, call: Callable[..., Any]) -> Callable[..., Any]:
        def answer(*arguments: Any, **named: Any) -> Any:
            file = self._folder / digest((code, arguments, named))
            if file.exists():
                value, error = pickle.loads(file.read_bytes())
            else:
                self.asked += 1
                try:
                    value, error = call(*arguments, **named), None
                except self._error as stopped:
                    value, error = None, str(stopped)
                if file.name == digest(
                    (code, arguments, named)
                ):  # or else R wrote a file, and must do so again
                    draft = file.with_suffix(f".{os.getpid()}")
                    draft.write_bytes(pickle.dumps((value, error)))
                    draft.replace(file)
            if error is not None:
                raise self._error(error)
            return value

        return answer


def digest(value: Any) -> str:
    """A hash of every bit of a value. A file stands for its name and contents, wherever it is."""
    return hashlib.sha256(repr(list(_parts(value))).encode()).hexdigest()


def _parts(value: Any) -> Iterator[Any]:
    yield type(value).__name__
    if isinstance(value, str | Path):
        yield _named(os.fspath(value))
    elif isinstance(value, Mapping | pd.DataFrame):
        yield [(key, list(_parts(item))) for key, item in value.items()]
    elif isinstance(value, pd.Series | pd.Index):
        yield from _parts(value.to_numpy() if isinstance(value.dtype, np.dtype) else value.array)
    elif isinstance(value, pd.Categorical):
        yield from _parts((value.codes, list(value.categories), value.ordered))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, np.ndarray | pd.api.extensions.ExtensionArray):
        yield value.shape, value.tolist()
    elif isinstance(value, list | tuple):
        yield [list(_parts(item)) for item in value]
    else:
        yield value


def _named(text: str) -> Any:
    if os.path.isfile(text):
        return Path(text).name, hashlib.sha256(Path(text).read_bytes()).digest()
    if os.path.isdir(text) and Path(text).resolve().is_relative_to(tempfile.gettempdir()):
        return text, [_named(str(file)) for file in sorted(Path(text).rglob("*")) if file.is_file()]
    return text
