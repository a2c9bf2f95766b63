# GS IPTW, from Appendix VI.A of the 2013 PROMPT report and section IV of the 2012 report. Needs fitting.R.
#
# `people` has one row a person: site, block (the look at which the person is first seen), exposed and event.
# `covariates` has the same rows, and a column for each confounder and for the block. `settings` is the plan's
# [iptw] table. "Own" marks a rule that is seqval's own definition, and not the reports'.

# Weighted risks and the variance of their difference (2013, VI.A.1; the 2012 report's IV.A.3 does not centre H).
#
# With `z`, the variance allows for propensities estimated from it; without, they are taken as known. The
# reports label E as its own inverse.
#
# Own: a propensity of 0 or 1 gives its own arm the weight 1, and trimmed weights count as fixed. `fitted_to`
# is the exposure that gave the propensities, where they are held fixed while `x` is permuted; the exposed
# risk then moves by the first-order effect of fitting them again, which is 0 if x has the same Z'x.
weighted_difference <- function(x, y, e, z = NULL, trim = NULL, fitted_to = x) {
  n <- length(x)
  w1 <- arm_weights(x, e, trim)
  w0 <- arm_weights(1 - x, 1 - e, trim)
  risk <- function(w) if (any(w > 0)) sum(w * y) / sum(w) else 0 # restriction can empty a permuted arm
  mu1 <- risk(w1)
  mu0 <- risk(w0)
  influence <- w1 * (y - mu1) - w0 * (y - mu0)
  sum_of_squares <- sum(influence^2)
  free <- e > 0 & e < 1
  if (!is.null(z) && any(free)) {
    z <- independent_columns(z[free, , drop = FALSE])
    moves <- if (is.null(trim)) 1 else ifelse(x == 1, e, 1 - e) * trim > 1 + 1e-7 # a weight on the limit is trimmed
    H <- colSums((moves * (w1 * (y - mu1) * (1 - e) + w0 * (y - mu0) * e))[free] * z) / n
    E <- crossprod(z, (e * (1 - e))[free] * z) / n
    g <- rep(0, n)
    g[free] <- z %*% solve(E, H)
    sum_of_squares <- sum((influence - (x - e) * g)^2) + sum(((fitted_to - e)^2 - (x - e)^2) * g^2)
    mu1 <- mu1 - sum((x - fitted_to) * g) / n
  }
  c(risk_exposed = mu1, risk_comparator = mu0, variance = sum_of_squares / n^2)
}

# One over the chance `p` of being in the arm (2012, IV.A.2).
# Own: trimming, with the weights scaled so that their expected sum is still n.
arm_weights <- function(in_arm, p, trim) {
  weight <- ifelse(p > 0, 1 / p, 0)
  if (!is.null(trim)) weight <- pmin(weight, trim) / mean(pmin(weight, trim) * p)
  in_arm * weight
}

# Weighted least squares of the outcome on exposure, with its robust variance (2012, IV.A.2). Own: the form HC0.
least_squares_difference <- function(x, y, e, trim = NULL) {
  w <- arm_weights(x, e, trim) + arm_weights(1 - x, 1 - e, trim)
  terms <- cbind(1, x)
  fit <- lm.wfit(terms, y, w)
  bread <- solve(crossprod(terms, w * terms))
  variance <- (bread %*% crossprod(w * fit$residuals * terms) %*% bread)[2, 2]
  c(risk_exposed = sum(fit$coefficients), risk_comparator = fit$coefficients[[1]], variance = variance)
}

# The coefficient of exposure in a linear model with the covariates, and its robust variance (2012, IV.B.1, "GLM").
# `expected` is the exposure that the covariates predict. Own: the form HC0, the two risks, and the use of a known
# share as `expected` in permuted data, where the model is not fitted again.
adjusted_difference <- function(x, y, z, expected) {
  apart <- x - expected
  if (sum(apart^2) < 1e-6) return(c(risk_exposed = mean(y), risk_comparator = mean(y), variance = 0))
  residual <- lm.fit(z, y)$residuals
  effect <- sum(apart * residual) / sum(apart^2)
  mu0 <- mean(y) - effect * mean(x)
  variance <- sum(apart^2 * (residual - effect * apart)^2) / sum(apart^2)^2
  c(risk_exposed = mu0 + effect, risk_comparator = mu0, variance = variance)
}

# Who stays after restriction on the propensity score, and the exposure that the model of those people predicts.
# The propensity model is logistic (2013, VI.A.1). Own: restriction, and the second fit after it.
propensities <- function(x, z, settings) {
  kept <- rep(TRUE, length(x))
  if (!is.null(settings$restrict)) {
    e <- round(fitted_means(z, x, binomial()), 9)
    kept <- e >= settings$restrict[1] & e <= settings$restrict[2]
  }
  if (length(unique(x[kept])) < 2) return(NULL)
  z <- z[kept, , drop = FALSE]
  e <- if (settings$estimator == "glm") lm.fit(z, x[kept])$fitted.values else fitted_means(z, x[kept], binomial())
  list(kept = kept, e = e)
}

# The people of a look who get an estimate of their own, each site's or everyone, with their propensity model.
# Each look fits it to all the data so far, with a term for the block (2013, II.A.3 and Figure 1). Pooled data have
# site as a covariate (2012, IV.B.1). Own: its interactions.
units_at <- function(people, covariates, look, settings) {
  seen <- which(people$block <= look)
  groups <- if (settings$estimator == "by-site") split(seen, people$site[seen], drop = TRUE) else list(all = seen)
  lapply(Filter(length, groups), function(rows) {
    unit <- as.list(people[rows, ])
    z <- design_matrix(covariates[rows, , drop = FALSE])
    terms <- if (settings$site_interactions) z else 1
    for (site in unique(unit$site)[-1]) z <- cbind(z, terms * (unit$site == site))
    share <- ave(unit$exposed, unit$site, unit$block)
    c(unit, list(rows = rows, z = z, share = share, fit = propensities(unit$exposed, z, settings)))
  })
}

# The propensities of the `kept` people in data permuted within block and site, by `settings$permuted_propensity`.
#
# "look" (the default): the share exposed in the person's block and site. That is one reading of the 2013 report's
# VI.A.3, Step 2, whose formula does not say to which people a block's share applies.
# "site": one number for a site, its share exposed up to the look (2012, IV.B.2, Step 2, and IV.C.3, Step 1).
# That report permutes over the whole site. Permuted within block, the statistic is not adjusted for the block.
#
# Own: the pooled estimators keep a share for each site, because exposure is permuted within site. Restriction
# leaves people out of the estimate but not out of the permutation, so "site" is then the share of the kept people
# that a permutation is expected to expose. The linear model has no propensity, and is the same under both choices.
known_propensities <- function(unit, kept, settings) {
  choice <- if (is.null(settings$permuted_propensity)) "look" else settings$permuted_propensity
  if (!choice %in% c("look", "site")) stop('permuted_propensity must be "look" or "site"')
  share <- unit$share[kept]
  if (choice == "look" || settings$estimator == "glm") share else ave(share, unit$site[kept])
}

# One unit's result for the exposures `x`; NULL without both arms. `weights` says where propensities come from:
# "refitted" to x, which is the observed statistic; "known", which is the reports' permuted statistic (2013, VI.A.3,
# Step 2); or "held" at their fit to the observed exposures.
# Own: "held" in permuted data, no trimming of known propensities, and a variance within rounding of 0 is 0.
unit_difference <- function(unit, x, weights, settings) {
  fit <- if (weights == "refitted") propensities(x, unit$z, settings) else unit$fit
  if (is.null(fit)) return(NULL)
  known <- weights == "known"
  x <- x[fit$kept]
  y <- unit$event[fit$kept]
  z <- unit$z[fit$kept, , drop = FALSE]
  e <- if (known) known_propensities(unit, fit$kept, settings) else fit$e
  trim <- if (!known) settings$trim
  fitted_to <- if (weights == "held") unit$exposed[fit$kept] else x
  result <- switch(settings$estimator,
    "glm" = adjusted_difference(x, y, z, e),
    "wls" = least_squares_difference(x, y, e, trim),
    weighted_difference(x, y, e, if (!known) z, trim, fitted_to)
  )
  if (settings$estimator == "wls" && any(x != fitted_to)) {
    result[["risk_exposed"]] <- weighted_difference(x, y, e, z, trim, fitted_to)[["risk_exposed"]]
  }
  if (result[["variance"]] < 1e-11 / length(x)^2) result[["variance"]] <- 0
  c(n = length(x), events = sum(y), result)
}

unit_differences <- function(units, exposed, weights, settings) {
  do.call(rbind, lapply(units, function(unit) unit_difference(unit, exposed[unit$rows], weights, settings)))
}

# Sites combined by their size, or by the inverse of their variance (2013, VI.A.2), the statistic (2013, II.A.2) and
# Wald's limits (2012, IV.B.2). Own: a variance of 0 gives no inverse-variance weight, and the statistic 0. A site
# without events keeps its size weight, although the 2013 report (II.A.2) asks for one event at a site.
combined <- function(by_unit, settings) {
  variance <- by_unit[, "variance"]
  weight <- if (settings$site_weights == "size") by_unit[, "n"] else ifelse(variance > 0, 1 / variance, 0)
  share <- if (any(weight > 0)) weight / sum(weight) else weight
  mu1 <- sum(share * by_unit[, "risk_exposed"])
  mu0 <- sum(share * by_unit[, "risk_comparator"])
  se <- sqrt(sum(share^2 * variance))
  margin <- if (se > 0) qnorm(0.975) * se else NA_real_
  list(
    risk_exposed = mu1, risk_comparator = mu0, estimate = mu1 - mu0,
    ci_lower = mu1 - mu0 - margin, ci_upper = mu1 - mu0 + margin,
    statistic = if (se > 0) (mu1 - mu0) / se else 0
  )
}

# The statistic of each column of `exposures` (people by permutations) at each of `looks` (2013, VI.A.3, Steps 2
# and 3). Own: NA with too few events.
iptw_statistics <- function(people, covariates, exposures, looks, min_events, weights, settings) {
  statistics <- matrix(NA_real_, ncol(exposures), length(looks))
  for (k in seq_along(looks)) {
    units <- units_at(people, covariates, looks[k], settings)
    for (p in seq_len(ncol(exposures))) {
      by_unit <- unit_differences(units, exposures[, p], weights, settings)
      if (sum(by_unit[, "events"]) >= min_events) statistics[p, k] <- combined(by_unit, settings)$statistic
    }
  }
  statistics
}

# Counts, the adjusted risks, and their difference (2013, VI.A.3.b) with Wald's 95% limits. Own: a site with one arm
# is counted, but is not in the estimate; and the cases that have no estimate.
iptw_estimates <- function(people, covariates, look, settings) {
  counts <- arm_counts(people[people$block <= look, ])
  units <- units_at(people, covariates, look, settings)
  by_unit <- unit_differences(units, people$exposed, "held", settings)
  if (is.null(by_unit)) return(c(counts, list(estimate = NA_real_)))
  overall <- combined(by_unit, settings)
  weightless <- settings$site_weights == "inverse-variance" && all(by_unit[, "variance"] == 0)
  if (weightless && sum(by_unit[, "events"]) > 0) return(c(counts, list(estimate = NA_real_)))
  if (settings$estimator == "glm" && sum(by_unit[, "events"]) > 0) {
    left <- with(units$all, sum((exposed[fit$kept] - fit$e)^2))
    if (left < 1e-6) return(c(counts, list(estimate = NA_real_))) # the covariates leave nothing of exposure
  }
  c(counts, overall[c("estimate", "ci_lower", "ci_upper", "risk_exposed", "risk_comparator")])
}
