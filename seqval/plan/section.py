"""What every table of a plan has in common."""

from pydantic import BaseModel, ConfigDict


class SettingsTable(BaseModel):
    """A frozen table of settings that refuses unknown keys, NaN and infinities."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)
