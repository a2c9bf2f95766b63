"""The plan's `[iptw]` table: the risk-difference estimator (Cook et al., 2012, IV)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from seqval.plan.section import SettingsTable


class Iptw(SettingsTable):
    """`[iptw]`.

    `estimator`: "by-site" fits a propensity model at each site; "pooled" fits one for all sites; "wls" is
    "pooled" with the robust variance of weighted least squares; "glm" is the covariate-adjusted linear model.
    `trim` is the largest weight. `restrict` is the range of propensity scores that stay in the analysis.
    `bootstrap` is the number of resamples for a percentile interval; with 0 the interval is Wald's.
    `permuted_propensity` applies under the marginal null. It is the exposed share of each person's site and entry
    "look", or of their "site" over all looks so far. Its default depends on the plan's format.
    """

    estimator: Literal["by-site", "pooled", "wls", "glm"] = "by-site"
    site_interactions: bool = False
    site_weights: Literal["size", "inverse-variance"] = "size"
    trim: Annotated[float, Field(gt=1)] | None = None
    restrict: tuple[float, float] | None = None
    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 0
    permuted_propensity: Literal["look", "site"] = "look"

    @property
    def by_site(self) -> bool:
        """Whether each site gets an estimate of its own."""
        return self.estimator == "by-site"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.restrict is not None and not 0 <= self.restrict[0] < self.restrict[1] <= 1:
            raise ValueError("needs restrict = [low, high] with 0 <= low < high <= 1")
        if self.site_interactions and self.estimator == "by-site":
            raise ValueError('has site_interactions, which estimator = "by-site" implies; remove it')
        if self.site_weights != "size" and self.estimator != "by-site":
            raise ValueError('has site_weights, which needs estimator = "by-site"')
        if self.trim is not None and self.estimator == "glm":
            raise ValueError('has trim, but estimator = "glm" uses no weights')
        if 0 < self.bootstrap < 100:
            raise ValueError("needs bootstrap = 0, or at least 100 resamples")
        return self
