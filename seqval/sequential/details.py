"""Typed records of what a method keeps in a look's `details`, for later looks and for the report."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from seqval.results import LookResult


@dataclass(frozen=True, kw_only=True)
class Details:
    """Some keys of `LookResult.details`. Stored looks hold the fields' names, so a field is never renamed.

    Values are JSON values. A field whose default is None is stored only when it is set.
    """

    @classmethod
    def of(cls, look: LookResult) -> Self:
        """The record that `look` holds."""
        return cls(**{name: look.details[name] for name in cls.__dataclass_fields__ if name in look.details})

    def to_dict(self) -> dict[str, Any]:
        """The keys to store."""
        optional = {field.name for field in fields(self) if field.default is None}
        return {
            name: value for name, value in vars(self).items() if value is not None or name not in optional
        }

    def added_to(self, look: LookResult) -> LookResult:
        """`look` with this record among its details."""
        return replace(look, details={**look.details, **self.to_dict()})
