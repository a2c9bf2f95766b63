# The model of exposure, from "The model" in docs/propensity.md. Own, throughout: no paper has it.
#
# `people` has one row a person: entry, site, exposed, event and the confounders. `named` gives the columns of the
# `confounders` and of the `continuous` ones, and the pairs of `interactions`.

week_of <- function(entry) pmax(ceiling(entry / 7), 1)

# The period of each of one site's people, as its first week.
site_periods <- function(week, exposed) {
  weeks <- sort(unique(week))
  entrants <- rowsum(cbind(exposed, 1 - exposed), week)
  firsts <- weeks[1]
  held <- c(0, 0)
  for (k in seq_along(weeks)) {
    if (min(held) >= 100 || (sum(held) >= 30 && weeks[k] - max(firsts) >= 4)) {
      firsts <- c(firsts, weeks[k])
      held <- c(0, 0)
    }
    held <- held + entrants[k, ]
  }
  if (sum(held) < 30 && length(firsts) > 1) firsts <- firsts[-length(firsts)]
  firsts[findInterval(week, firsts)]
}

periods_of <- function(people) {
  first <- week_of(people$entry)
  for (here in split(seq_along(first), people$site)) first[here] <- site_periods(first[here], people$exposed[here])
  paste(people$site, first)
}

# Who remains once every level of `groupings` has both arms.
with_counterpart <- function(groupings, exposed) {
  kept <- rep(TRUE, length(exposed))
  repeat {
    before <- kept
    for (level in groupings) kept <- kept & level %in% level[kept & exposed == 1] & level %in% level[kept & exposed == 0]
    if (identical(kept, before)) return(kept)
  }
}

each_level <- function(values) {
  levels <- sort(unique(values))
  structure(outer(values, levels, "==") + 0, dimnames = list(NULL, levels))
}

# One indicator for two levels, and otherwise one for each. A single level needs none.
indicators <- function(values) {
  columns <- each_level(values)
  if (ncol(columns) > 2) columns else columns[, -1, drop = FALSE]
}

standardised <- function(values) {
  spread <- sqrt(mean((values - mean(values))^2))
  if (spread > 0) (values - mean(values)) / spread else 0 * values
}

# The least values that these shares of the people do not exceed.
quantiles <- function(values, shares) sort(values)[pmax(ceiling(length(values) * shares - 1e-9), 1)]

linear_spline <- function(values, segments) {
  knots <- unique(quantiles(values, (1 - cos(pi * (0:segments) / segments)) / 2))
  if (length(knots) < 2) return(NULL)
  vapply(seq_along(knots), function(j) stats::approx(knots, knots == knots[j], values, ties = "ordered")$y, values)
}

smaller_arm <- function(people) min(sum(people$exposed), sum(1 - people$exposed))

# The variables that have a spline: the continuous confounders, and the week last.
curved <- function(people, named) c(as.list(people[named$continuous]), list(week = week_of(people$entry)))

# The products that the plan names.
named_products <- function(people, named) {
  parts <- function(name) if (name %in% named$continuous) cbind(standardised(people[[name]])) else each_level(people[[name]])
  do.call(cbind, lapply(named$interactions, function(pair) {
    one <- parts(pair[1])
    other <- parts(pair[2])
    do.call(cbind, lapply(seq_len(ncol(one)), function(j) one[, j] * other))
  }))
}

segments_of <- function(people, named) {
  m <- length(named$continuous) + 1
  min(max(smaller_arm(people) %/% (25 * m), 1), 12, max(120 %/% m, 3))
}

first_terms <- function(people, named) {
  do.call(cbind, c(
    list(matrix(0, nrow(people), 0)), lapply(people[named$confounders], indicators),
    lapply(curved(people, named), linear_spline, segments_of(people, named)), list(named_products(people, named))
  ))
}

# The penalised fit, by Newton's steps, each halved until it gains. A person counts for their `share`. `start` holds
# the first coefficients to start from.
penalised_fit <- function(intercepts, terms, x, share, start = NULL) {
  z <- unname(cbind(intercepts, terms))
  ridge <- rep(c(0, 0.1), c(ncol(intercepts), ncol(terms)))
  objective <- function(b) sum(share * stats::plogis((2 * x - 1) * drop(z %*% b), log.p = TRUE)) - sum(ridge * b^2) / 2
  b <- c(start, numeric(ncol(z) - length(start)))
  for (iteration in 1:200) {
    eta <- drop(z %*% b)
    p <- stats::plogis(eta)
    w <- share * p * (1 - p)
    inverse <- chol2inv(chol(crossprod(sqrt(w) * z) + diag(ridge, length(ridge))))
    step <- drop(inverse %*% (crossprod(z, share * (x - p)) - ridge * b))
    if (max(abs(step)) < 1e-10) {
      slope <- drop(terms %*% b[ridge > 0])
      return(list(z = z, b = b, inverse = inverse, x = x, share = share, p = p, w = w, eta = eta, slope = slope))
    }
    reached <- objective(b)
    while (objective(b + step) < reached - 1e-9) step <- step / 2
    b <- b + step
  }
  stop("the propensity model did not converge")
}

residual_of <- function(fit, values) values - drop(fit$z %*% (fit$inverse %*% crossprod(fit$z, fit$w * values)))

leverage_of <- function(fit) fit$w * rowSums((fit$z %*% fit$inverse) * fit$z)

# The whole model; needs propensity_products.R. `p` is everyone's, and `fit` concerns those who are `kept`. It also tells
# what `joined`, and holds the fit `before` the last term, on which the warnings rest.
propensity_model <- function(people, named, share = rep(1, nrow(people))) {
  force(share)
  period <- periods_of(people)
  kept <- with_counterpart(c(list(period), people[named$confounders]), people$exposed)
  model <- list(p = as.numeric(people$exposed), kept = kept, period = period)
  if (!any(kept)) return(model)
  people <- people[kept, , drop = FALSE]
  intercepts <- each_level(period[kept])
  terms <- first_terms(people, named)
  fit_with <- function(added, start) penalised_fit(intercepts, cbind(terms, added), people$exposed, share[kept], start)
  model <- c(model, with_products(fit_with, people, named, sum(colSums(terms != 0) > 0)))
  model$p[kept] <- model$fit$p
  model
}
