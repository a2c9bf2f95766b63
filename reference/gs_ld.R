# GS LD, from section I.B.3.a of the 2011 report and Lan and DeMets (1983). Needs fitting.R and gs_gee.R.
# "Own" marks a rule that is seqval's own definition, and not the report's.

# The Wald statistic of exposure at a look (I.B.3.a), for the log ratio; the report's formula has the ratio itself.
# Own: the model-based standard error. Under separation, the model-based score statistic; NA without either.
wald_statistic <- function(people, covariates, look, days) {
  seen <- seen_at(people, look, days[look])
  x <- seen$exposed
  y <- seen$event
  z <- design_matrix(covariates[seen$row, , drop = FALSE])
  family <- outcome_family(seen)
  offset <- log_time(seen)
  identified <- function(live) {
    any(live) && qr(cbind(z, x)[live, , drop = FALSE])$rank > qr(z[live, , drop = FALSE])$rank
  }
  live <- family$variance(fitted_means(cbind(z, x), y, family, offset)) > 0
  if (identified(live)) {
    terms <- cbind(x[live], independent_columns(z[live, , drop = FALSE]))
    fit <- glm.fit(terms, y[live], family = family, offset = offset[live], control = list(epsilon = 1e-13, maxit = 200))
    effect <- fit$coefficients[[1]]
    se <- sqrt(solve(crossprod(terms, family$variance(fit$fitted.values) * terms))[1, 1])
    limits <- exp(effect + c(-1, 1) * qnorm(0.975) * se)
    return(list(statistic = effect / se, estimate = exp(effect), ci_lower = limits[1], ci_upper = limits[2]))
  }
  means <- fitted_means(z, y, family, offset)
  weight <- family$variance(means)
  live <- weight > 0
  if (!identified(live)) return(list(statistic = NA_real_))
  unexplained <- lm.wfit(z[live, , drop = FALSE], x[live], weight[live])$residuals
  list(statistic = sum(x * (y - means)) / sqrt(sum(weight[live] * unexplained^2)))
}

# The logarithm of the cumulative alpha allowed at information t (I.B.3.a). Information is the share of the planned
# people, as in the 2012 IPTW report (IV.C.2); the 2011 report writes the share of the study's time.
log_allowed <- function(t, alpha, spending, rho) {
  if (t >= 1) return(log(alpha))
  switch(spending,
    "pocock" = log(alpha * log(1 + (exp(1) - 1) * t)),
    "obrien-fleming" = log(2) + pnorm(qnorm(alpha / 2) / sqrt(t), log.p = TRUE),
    "power" = log(alpha) + rho * log(t)
  )
}

# The null density of the score Z sqrt(t) after tests at `times`, among paths below every one of `bounds`
# (Armitage, McPherson and Rowe, 1969). It comes as Simpson's nodes and masses, fine enough for a step to `upcoming`.
surviving_mass <- function(times, bounds, upcoming) {
  steps <- sqrt(diff(c(0, times, upcoming)))
  for (k in seq_along(times)) {
    ends <- c(-7, min(bounds[k], 37)) * sqrt(times[k])
    pairs <- ceiling(12 * diff(ends) / min(steps[k + 0:1]))
    nodes <- seq(ends[1], ends[2], length.out = 2 * pairs + 1)
    width <- nodes[2] - nodes[1]
    density <- if (k == 1) dnorm(nodes, sd = steps[1]) else vapply(nodes, function(s) {
      near <- (s * times[k - 1] / times[k] + c(-9, 9) * steps[k] - state$nodes[1]) / state$width + 1
      near <- pmin(pmax(round(near), 1), length(state$nodes))
      sum(state$mass[near[1]:near[2]] * dnorm(s - state$nodes[near[1]:near[2]], sd = steps[k]))
    }, numeric(1))
    simpson <- c(1, rep(c(4, 2), pairs)[-2 * pairs], 1) * width / 3
    state <- list(nodes = nodes, width = width, mass = density * simpson)
  }
  state
}

# The boundary, cumulative alpha and stage-wise p-value of a look at information t, after earlier tests. The report
# refers to Lan and DeMets for the boundary; the ordering is that of the 2013 PROMPT report (VI.A.3.a).
# Own: a final look spends all that is left. If it brings no more people, it gets the boundary that ignores the
# earlier tests, as Bonferroni's does. Given the score's `variances` at each test, this one included, the times that set the
# correlation grow as those do wherever that is faster. The alpha `spent` by the earlier tests stands if it is given, as
# it must after an amendment; a look that is allowed no more cannot signal.
lan_demets_look <- function(times, bounds, t, statistic, final, alpha, spending, rho, variances = NULL, spent = NULL) {
  last <- if (length(times)) times[length(times)] else 0
  before <- log_allowed(last, alpha, spending, rho)
  if (length(spent)) before <- if (spent > 1e-300) log(spent) else min(before, log(1e-300))
  now <- log_allowed(if (final) 1 else t, alpha, spending, rho)
  if (now <= before + 1e-12) return(list(boundary = Inf, alpha_spent = exp(before), p_value = 1))
  added <- now + log1p(-exp(before - now))
  boundary <- qnorm(added, lower.tail = FALSE, log.p = TRUE)
  crossing <- function(z) pnorm(z, lower.tail = FALSE)
  if (last > 0 && t - last >= 1e-6 * t && boundary < 36) {
    if (length(variances)) {
      grown <- times[1] * exp(cumsum(c(0, pmax(diff(log(c(times, t))), diff(log(variances))))))
      times <- grown[seq_along(times)]
      last <- max(times)
      t <- max(grown)
    }
    state <- surviving_mass(times, bounds, t)
    crossing <- function(z) sum(state$mass * pnorm(z * sqrt(t) - state$nodes, sd = sqrt(t - last), lower.tail = FALSE))
    gap <- function(z) crossing(z) / exp(added) - 1
    boundary <- uniroot(gap, boundary + c(-0.5, 0.01), extendInt = "downX", tol = 1e-11)$root
  }
  list(boundary = boundary, alpha_spent = exp(now), p_value = exp(before) + crossing(statistic))
}
