# GS GEE, from Appendix VI.B of the 2013 PROMPT report. Needs fitting.R.
#
# `people` has one row a person: entry, block (the look at which the person is first seen), exposed, event
# and, with chronic exposure, follow_up. `covariates` has the same rows, and a column for each term of the model.

# The people of a look, as they were on its day. Follow-up is cut there, and a later event is not yet seen.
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

outcome_family <- function(people) if (is.null(people$follow_up)) binomial() else poisson()

log_time <- function(people) if (is.null(people$follow_up)) rep(0, nrow(people)) else log(people$follow_up)

# The generalised score statistic with a sandwich variance, as a function of the exposures.
#
# The null model holds no exposure, so one fit serves every permutation. A person's contribution to the score
# is their residual times the part of their exposure that the covariates do not explain. The test is
# one-sided: a protective direction gives 0.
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
    if (sum(contribution) <= 0) return(0)
    sum(contribution)^2 / sum(contribution^2)
  }
}

# The statistic of each column of `exposures` (people by permutations) at each look; NA with too few events.
gee_statistics <- function(people, covariates, exposures, days, min_events) {
  statistics <- matrix(NA_real_, ncol(exposures), length(days))
  for (look in seq_along(days)) {
    seen <- seen_at(people, look, days[look])
    if (sum(seen$event) < min_events) next
    statistic <- score_test(seen, covariates[seen$row, , drop = FALSE])
    for (p in seq_len(ncol(exposures))) statistics[p, look] <- statistic(exposures[seen$row, p])
  }
  statistics
}

# The model with exposure, on the people of a look.
full_model <- function(people, covariates, look, day) {
  seen <- seen_at(people, look, day)
  z <- independent_columns(design_matrix(covariates[seen$row, , drop = FALSE]))
  data <- list(event = seen$event, exposed = seen$exposed, z = z, time = log_time(seen))
  glm(
    event ~ 0 + z + exposed + offset(time),
    family = outcome_family(seen), data = data, control = list(epsilon = 1e-11, maxit = 200), x = TRUE
  )
}

# Counts, the adjusted ratio, and the risks standardised to everyone (section VI.B.2.d): per person, or per
# person-day with chronic exposure.
gee_estimates <- function(people, covariates, look, day) {
  seen <- seen_at(people, look, day)
  fit <- full_model(people, covariates, look, day)
  effect <- unname(coef(fit)["exposed"])
  unexposed <- fit$linear.predictors - effect * seen$exposed
  total_time <- sum(exp(log_time(seen)))
  c(arm_counts(seen), list(
    estimate = exp(effect),
    risk_exposed = sum(fit$family$linkinv(unexposed + effect)) / total_time,
    risk_comparator = sum(fit$family$linkinv(unexposed)) / total_time,
    model_se = sqrt(vcov(fit)["exposed", "exposed"])
  ))
}
