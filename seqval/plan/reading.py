"""The plan's `[data]` table: how data files are read."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from seqval.plan.section import SettingsTable

DateOrder = Literal["mdy", "dmy", "ymd"]


class Reading(SettingsTable):
    """`[data]`. What is left unset is found from the file, or asked for where the file cannot tell.

    `own_levels` lists the confounders whose levels truly differ between files, sites or looks.
    """

    missing: Literal["stop", "drop", "level"] = "stop"
    missing_markers: tuple[str, ...] = ("NA", ".", "NaN", "NULL", "#N/A")
    case_sensitive: bool = False
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    footer_rows: Annotated[int, Field(ge=0, le=10_000)] = 0
    own_levels: tuple[str, ...] | None = None
    doubtful: Literal["stop", "record"] = "record"

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(
                f'is {name!r}, but must name a text encoding, such as "utf-8", "cp1252" or "cp1250"'
            ) from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        mark = {"tab": "\t", "\\t": "\t"}.get(value.lower(), value)
        if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
            raise ValueError(f'is {value!r}, but must be one character such as ",", ";" or "|", or "tab"')
        return mark
