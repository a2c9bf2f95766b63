# GS IPTW, from Appendix VI.A of the 2013 PROMPT report. Needs fitting.R.
#
# `people` has one row a person: site, block (the look at which the person is first seen), exposed and event.
# `covariates` has the same rows, and a column for each term of the propensity model, the block among them.

# One site's weighted risks and the variance of their difference (section VI.A.1).
#
# With `z`, the variance allows for propensities estimated from it; without, they are taken as known. The
# report prints E where it means E's inverse. A propensity of 0 or 1 gives its own arm the weight 1.
weighted_difference <- function(x, y, e, z = NULL) {
  n <- length(x)
  w1 <- ifelse(x == 1, 1 / e, 0)
  w0 <- ifelse(x == 0, 1 / (1 - e), 0)
  mu1 <- sum(w1 * y) / sum(w1)
  mu0 <- sum(w0 * y) / sum(w0)
  influence <- w1 * (y - mu1) - w0 * (y - mu0)
  free <- e > 0 & e < 1
  if (!is.null(z) && any(free)) {
    z <- independent_columns(z[free, , drop = FALSE])
    H <- colSums((w1 * (y - mu1) * (1 - e) + w0 * (y - mu0) * e)[free] * z) / n
    E <- crossprod(z, (e * (1 - e))[free] * z) / n
    influence[free] <- influence[free] - (x - e)[free] * drop(z %*% solve(E, H))
  }
  c(n = n, risk_exposed = mu1, risk_comparator = mu0, variance = sum(influence^2) / n^2)
}

# With a logistic propensity model fitted to these very exposures.
estimated_weights <- function(x, y, block, z) weighted_difference(x, y, fitted_means(z, x, binomial()), z)

# With each block's exposed share as a known propensity: the report's permuted statistic (section VI.A.3).
block_weights <- function(x, y, block, z) weighted_difference(x, y, ave(as.numeric(x), block))

# The sites of a look, each with its rows and its design.
sites_at <- function(people, covariates, look) {
  seen <- which(people$block <= look)
  lapply(split(seen, people$site[seen], drop = TRUE), function(rows) {
    list(rows = rows, z = design_matrix(covariates[rows, , drop = FALSE]))
  })
}

# A row for each site that has both arms.
site_differences <- function(people, exposed, sites, weights) {
  sites <- Filter(function(site) length(unique(exposed[site$rows])) == 2, sites)
  do.call(rbind, lapply(sites, function(site) {
    weights(exposed[site$rows], people$event[site$rows], people$block[site$rows], site$z)
  }))
}

# Sites combined by their size (section VI.A.2).
combined <- function(by_site) {
  share <- by_site[, "n"] / sum(by_site[, "n"])
  mu1 <- sum(share * by_site[, "risk_exposed"])
  mu0 <- sum(share * by_site[, "risk_comparator"])
  se <- sqrt(sum(share^2 * by_site[, "variance"]))
  list(
    risk_exposed = mu1, risk_comparator = mu0, estimate = mu1 - mu0, se = se,
    statistic = if (se > 0) (mu1 - mu0) / se else 0
  )
}

# The statistic of each column of `exposures` (people by permutations) at each look; NA with too few events.
iptw_statistics <- function(people, covariates, exposures, looks, min_events, known_weights) {
  weights <- if (known_weights) block_weights else estimated_weights
  statistics <- matrix(NA_real_, ncol(exposures), looks)
  for (look in seq_len(looks)) {
    sites <- sites_at(people, covariates, look)
    for (p in seq_len(ncol(exposures))) {
      by_site <- site_differences(people, exposures[, p], sites, weights)
      included <- unlist(lapply(sites[rownames(by_site)], `[[`, "rows"))
      if (sum(people$event[included]) >= min_events) statistics[p, look] <- combined(by_site)$statistic
    }
  }
  statistics
}

# Counts, adjusted risks and their difference at a look, overall and for each site that has both arms.
iptw_estimates <- function(people, covariates, look) {
  sites <- sites_at(people, covariates, look)
  by_site <- site_differences(people, people$exposed, sites, estimated_weights)
  if (is.null(by_site)) return(NULL)
  included <- unlist(lapply(sites[rownames(by_site)], `[[`, "rows"))
  table <- data.frame(site = rownames(by_site), by_site)
  c(arm_counts(people[included, ]), combined(by_site), list(sites = table))
}
