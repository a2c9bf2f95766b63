# GS GEE, from Appendix VI.B of the 2013 PROMPT report. Needs fitting.R.
#
# `people` has one row a person: entry, block (the look at which the person is first seen), exposed, event
# and, with chronic exposure, follow_up. `covariates` has the same rows, and a column for each term of the model.
# "Own" marks a rule that is seqval's own definition, and not the report's.

# The people of a look, as they were on its day. Follow-up is cut there, and a later event is not yet seen (VI.B.1).
# The day of entry counts as a day, as in the 2011 report's listing (IV.B.2).
seen_at <- function(people, look, day) {
  people$row <- seq_len(nrow(people))
  people <- people[people$block <= look, ]
  if (!is.null(people$follow_up)) {
    elapsed <- day - people$entry + 1
    people$event <- people$event * (people$follow_up <= elapsed)
    people$follow_up <- pmin(people$follow_up, elapsed)
    people <- people[people$follow_up > 0, ]
  }
  people
}

# Logistic for one-time exposure, and Poisson with log time as offset for chronic exposure (VI.B.2.a).
outcome_family <- function(people) if (is.null(people$follow_up)) binomial() else poisson()

log_time <- function(people) if (is.null(people$follow_up)) rep(0, nrow(people)) else log(people$follow_up)

# The generalised score statistic with a sandwich variance, as a function of the exposures (VI.B.2.a). The report
# names it without a formula; this one equals that of the 2011 report's listing (IV.B.2).
#
# The null model holds no exposure, so one fit serves every permutation. A person's contribution to the score
# is their residual times the part of their exposure that the covariates do not explain. The test is
# one-sided: a protective direction gives 0.
# Own: an arm without events does not make it 0, as it does in the listing; a variance within rounding of 0 does.
score_test <- function(people, covariates) {
  z <- design_matrix(covariates)
  family <- outcome_family(people)
  means <- fitted_means(z, people$event, family, log_time(people))
  residual <- people$event - means
  weight <- family$variance(means)
  informative <- weight > 0
  function(exposed) {
    if (!any(informative)) return(0)
    unexplained <- lm.wfit(z[informative, , drop = FALSE], exposed[informative], weight[informative])$residuals
    if (max(abs(unexplained)) < 1e-8) return(0)
    contribution <- residual[informative] * unexplained
    if (sum(contribution) <= 0 || sum(contribution^2) < 1e-11) return(0)
    sum(contribution)^2 / sum(contribution^2)
  }
}

# The statistic of each column of `exposures` (people by permutations) at each of `looks` (VI.B.2.b, Steps 1
# and 2). Follow-up stays with the outcome, as there; Figure 6 moves it with the exposure.
# Own: NA with too few events, where the 2011 listing asks for five.
gee_statistics <- function(people, covariates, exposures, looks, days, min_events) {
  statistics <- matrix(NA_real_, ncol(exposures), length(looks))
  for (k in seq_along(looks)) {
    seen <- seen_at(people, looks[k], days[looks[k]])
    if (sum(seen$event) < min_events) next
    statistic <- score_test(seen, covariates[seen$row, , drop = FALSE])
    for (p in seq_len(ncol(exposures))) statistics[p, k] <- statistic(exposures[seen$row, p])
  }
  statistics
}

# Counts, the adjusted ratio, and the risks standardised to everyone (VI.B.2.d).
# Own: the robust 95% limits, and risks per person-day with chronic exposure.
gee_estimates <- function(people, covariates, look, days) {
  seen <- seen_at(people, look, days[look])
  x <- seen$exposed
  y <- seen$event
  if (sum(y) == 0 || length(unique(x)) < 2) return(c(arm_counts(seen), list(estimate = NA_real_)))
  z <- design_matrix(covariates[seen$row, , drop = FALSE])
  family <- outcome_family(seen)
  offset <- log_time(seen)
  means <- fitted_means(cbind(z, x), y, family, offset)
  live <- family$variance(means) > 0
  terms <- independent_columns(z[live, , drop = FALSE])
  if (qr(cbind(terms, x[live]))$rank == ncol(terms)) {
    return(c(arm_counts(seen), separated_ratio(z, x, y, family, offset, means)))
  }
  terms <- cbind(x[live], terms)
  # R's means stop at 2e-16, so the coefficients are read from them with their variances as weights.
  fit <- lm.wfit(terms, family$linkfun(means[live]) - offset[live], family$variance(means[live]), tol = 0)
  effect <- fit$coefficients[[1]]
  bread <- solve(crossprod(terms, family$variance(means[live]) * terms))
  se <- sqrt(sum(((y - means)[live] * terms %*% bread[, 1])^2))
  if (se < 1e-5 * sqrt(bread[1, 1])) se <- NA_real_ # a perfect fit where the arms can be compared gives no limits
  risk <- function(arm) {
    moved <- family$linkinv(drop(terms %*% fit$coefficients) + offset[live] + effect * (arm - x[live]))
    (sum(moved) + sum(means[!live])) / sum(exp(offset))
  }
  c(arm_counts(seen), list(
    estimate = exp(effect),
    ci_lower = exp(effect - qnorm(0.975) * se), ci_upper = exp(effect + qnorm(0.975) * se),
    risk_exposed = risk(1), risk_comparator = risk(0)
  ))
}

# Own: under separation the ratio is 0 or infinite, and its one finite limit comes from the profile likelihood.
# Where the likelihood does not depend on it at all, there is no estimate.
separated_ratio <- function(z, x, y, family, offset, best) {
  deviance <- function(means) sum(family$dev.resids(y, means, 1))
  profile <- function(effect) deviance(fitted_means(z, y, family, offset + effect * x)) - deviance(best)
  null <- fitted_means(z, y, family, offset)
  at_null <- deviance(null) - deviance(best)
  if (at_null < 1e-7 && max(profile(-20), profile(20)) < 1e-3) return(list(estimate = NA_real_))
  harmful <- sum(x * (y - null)) > 0
  # The limit is sought between exp(-20) and exp(20), and beyond them the interval is widened.
  side <- if (harmful) 1 else -1
  excess <- function(b) profile(side * b) - qchisq(0.95, 1)
  rejected <- at_null > qchisq(0.95, 1)
  far <- Find(function(b) (excess(b) > 0) != rejected, seq(2, 20, 2) * (if (rejected) 1 else -1))
  root <- if (!is.null(far)) uniroot(excess, sort(c(0, far)), tol = 1e-10)$root else if (rejected) 20 else -Inf
  if (harmful) {
    list(estimate = Inf, ci_lower = exp(root), ci_upper = Inf)
  } else {
    list(estimate = 0, ci_lower = 0, ci_upper = exp(-root))
  }
}
