# Regression on one row a person, by glm.fit. Shared by gs_gee.R and gs_iptw.R.
#
# The 2013 PROMPT report asks for maximum likelihood (VI.A.1, VI.B.2). The treatment of repeated columns and of
# separation is seqval's own definition.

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

# How far one Newton step moves the linear predictor `eta`. glm.fit's own step divides each residual by its
# variance, and so loses digits where a large offset makes an outcome all but impossible.
newton_step <- function(z, y, family, eta) {
  root <- qr.R(qr(sqrt(family$mu.eta(eta)) * z, tol = 0))
  drop(z %*% backsolve(root, forwardsolve(t(root), crossprod(z, y - family$linkinv(eta)))))
}

# The linear predictor at which the likelihood stops rising. glm.fit takes whole steps, which with a large offset
# can overshoot and never return; then the steps are taken again, each halved until it raises the likelihood.
best_predictor <- function(z, y, family, offset) {
  control <- list(epsilon = 1e-9, maxit = 200)
  fit <- tryCatch(glm.fit(z, y, family = family, offset = offset, control = control), error = function(e) NULL)
  solved <- !is.null(fit) && all(abs(crossprod(z, y - fit$fitted.values)) < 1e-4 * colSums(abs(z)))
  if (solved) return(fit$linear.predictors)
  loss <- function(eta) sum((if (family$family == "binomial") -plogis(-eta, log.p = TRUE) else exp(eta)) - y * eta)
  eta <- offset
  repeat {
    step <- newton_step(z, y, family, eta)
    while (loss(eta + step) > loss(eta)) step <- step / 2
    if (loss(eta) - loss(eta + step) < 1e-10) return(eta + step)
    eta <- eta + step
  }
}

# Each person's maximum-likelihood mean.
#
# Under separation the likelihood has no maximum, but the means have a limit: those whom the covariates
# predict perfectly get their own outcome, and the rest get the fit without them. The former show themselves
# by a linear predictor that one more Newton step still moves by about 1.
fitted_means <- function(z, y, family, offset = rep(0, length(y))) {
  if (all(y == 0) || (family$family == "binomial" && all(y == 1))) return(as.numeric(y))
  z <- independent_columns(z)
  eta <- best_predictor(z, y, family, offset)
  step <- newton_step(z, y, family, eta)
  separated <- abs(step) > 0.1
  if (!any(separated)) return(family$linkinv(eta + step))
  if (any(abs(y - family$linkinv(eta))[separated] > 1e-3)) stop("glm.fit did not converge")
  means <- as.numeric(y)
  rest <- !separated
  if (any(rest)) means[rest] <- fitted_means(z[rest, , drop = FALSE], y[rest], family, offset[rest])
  means
}

# People, events and, with chronic exposure, person-days in each arm (2013, VI.A.3.b and VI.B.2.d).
arm_counts <- function(people) {
  exposed <- people$exposed == 1
  counts <- list(
    n_exposed = sum(exposed), n_comparator = sum(!exposed),
    events_exposed = sum(people$event[exposed]), events_comparator = sum(people$event[!exposed])
  )
  if (is.null(people$follow_up)) return(counts)
  c(counts, list(time_exposed = sum(people$follow_up[exposed]), time_comparator = sum(people$follow_up[!exposed])))
}
