"""What the sequential intervals of the count methods, and of GS LRT, share."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.methods.counting.decision import state_of
from seqval.results import LookResult
from seqval.sequential.count_interval import Stage
from seqval.sequential.count_models import CountModel


def stages_of(model: CountModel, history: Sequence[LookResult]) -> list[Stage]:
    """The earlier looks, with the extents and critical counts that they recorded."""
    earlier = [state_of(look) for look in history]
    extents = model.extents(earlier).tolist()
    return [Stage(extent, look.critical) for extent, look in zip(extents, earlier, strict=False)]
