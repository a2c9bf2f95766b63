# The Lan-DeMets boundaries of an amended study, by rpact. Needs permutation.R, for the spending functions.
#
# `looks` has a row for each look: its `size`, and the `max_n`, `spending` and `rho` of the plan at that time.
# Own: a look may reach what its own plan allows, and never less than the earlier looks have spent.
amended_boundaries <- function(looks, alpha) {
  allowed <- with(looks, mapply(alpha_allowed, size / max_n, alpha, as.character(spending), rho))
  spent <- cummax(c(head(allowed, -1), alpha))
  # A look with nothing to spend stops no study, so the others' boundaries are as they would be without it.
  spends <- diff(c(0, spent)) > 1e-12
  design <- rpact::getDesignGroupSequential(
    informationRates = looks$size[spends] / max(looks$size), alpha = alpha, sided = 1,
    typeOfDesign = "asUser", userAlphaSpending = spent[spends]
  )
  list(boundaries = replace(rep(Inf, nrow(looks)), spends, design$criticalValues), alpha_spent = spent)
}
