"""What a plan and any other file of settings have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import ValidationError

from seqval.errors import PlanError
from seqval.plan.messages import explain
from seqval.plan.section import SettingsTable


class Settings(SettingsTable):
    """The top table of a file of settings, with its format version."""

    newest_format: ClassVar[int] = 1

    format: Literal[1] = 1

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], *, source: str | None = None) -> Self:
        """Check the values that the file would hold. Raises `PlanError`, which names the key and the remedy."""
        source = source or f"The {cls.__name__.lower()}"
        stated = settings.get("format", 1)
        if isinstance(stated, int) and stated > cls.newest_format:
            raise PlanError(
                f"{source} has format {stated}; this seqval reads format {cls.newest_format}. Upgrade seqval."
            )
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise PlanError(explain(error, cls, source)) from None

    def to_dict(self) -> dict[str, Any]:
        """Every setting, defaults included, as JSON values that `from_dict` takes back."""
        return self.model_dump(mode="json")
