# Regression on one row a person, by glm.fit. Shared by gs_gee.R and gs_iptw.R.

# An intercept, a column for each numeric covariate, and one for each level of a factor but its first.
design_matrix <- function(covariates) {
  z <- matrix(1, nrow(covariates), 1)
  for (values in covariates) {
    if (is.numeric(values)) {
      z <- cbind(z, values)
    } else {
      for (level in unique(as.character(values))[-1]) z <- cbind(z, as.numeric(values == level))
    }
  }
  unname(z)
}

# The columns of z that do not repeat those before them.
independent_columns <- function(z) {
  decomposition <- qr(z)
  z[, sort(decomposition$pivot[seq_len(decomposition$rank)]), drop = FALSE]
}

# Each person's maximum-likelihood mean.
#
# Under separation the likelihood has no maximum, but the means have a limit: those whom the covariates
# predict perfectly get their own outcome, and the rest get the fit without them. The former show themselves
# by a linear predictor that one more Newton step still moves by about 1.
fitted_means <- function(z, y, family, offset = rep(0, length(y))) {
  if (all(y == 0) || (family$family == "binomial" && all(y == 1))) return(as.numeric(y))
  z <- independent_columns(z)
  fit <- glm.fit(z, y, family = family, offset = offset, control = list(epsilon = 1e-9, maxit = 200))
  further <- glm.fit(
    z, y, family = family, offset = offset, etastart = fit$linear.predictors, control = list(maxit = 1)
  )
  separated <- abs(further$linear.predictors - fit$linear.predictors) > 0.1
  if (!any(separated)) return(further$fitted.values)
  if (any(abs(y - further$fitted.values)[separated] > 1e-3)) stop("glm.fit did not converge")
  means <- as.numeric(y)
  rest <- !separated
  if (any(rest)) means[rest] <- fitted_means(z[rest, , drop = FALSE], y[rest], family, offset[rest])
  means
}

# People, events and, with chronic exposure, person-days in each arm.
arm_counts <- function(people) {
  exposed <- people$exposed == 1
  counts <- list(
    n_exposed = sum(exposed), n_comparator = sum(!exposed),
    events_exposed = sum(people$event[exposed]), events_comparator = sum(people$event[!exposed])
  )
  if (is.null(people$follow_up)) return(counts)
  c(counts, list(time_exposed = sum(people$follow_up[exposed]), time_comparator = sum(people$follow_up[!exposed])))
}
