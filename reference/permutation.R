# The permutation boundary and sequential p-value, from Appendix VI.A.3 and VI.B.2 of the 2013 PROMPT report.
#
# `statistics` has a row for each permutation and a column for each look, future ones included; NA marks a
# look with no test. `earlier` holds the boundaries of the looks before this one, with NA for no test.
#
# The report leaves ties and ranks open. Here the observed data count as one more permutation, and values
# within rounding of each other are ties, which do not cross.

rounding <- function(value) 1e-7 * max(1, value)

# The unifying family, for a squared statistic or for one on the z scale.
unifying_shape <- function(information, omega, squared) {
  if (squared) information^(2 * omega - 1) else information^(omega - 1 / 2)
}

# Lan and DeMets' spending functions, one-sided.
alpha_allowed <- function(information, alpha, spending, rho = NULL) {
  f <- min(information, 1)
  switch(spending,
    "pocock" = alpha * log(1 + (exp(1) - 1) * f),
    "obrien-fleming" = 2 * pnorm(qnorm(alpha / 2) / sqrt(f)),
    "power" = alpha * f^rho,
    stop("unknown spending function")
  )
}

# Whether each permutation is above any of the boundaries of the first looks.
has_crossed <- function(statistics, boundaries) {
  crossed <- rep(FALSE, nrow(statistics))
  for (look in seq_along(boundaries)) {
    crossed[which(statistics[, look] > boundaries[look])] <- TRUE
  }
  crossed
}

# The present look's boundary. `shape` holds u for the present look and for each future one that shares `alpha`.
next_boundary <- function(statistics, earlier, shape, alpha) {
  crossed <- has_crossed(statistics, earlier)
  may_cross <- floor(alpha * (nrow(statistics) + 1) + 1e-9) - 1
  rank <- may_cross - sum(crossed) + 1
  if (rank < 1) return(Inf)
  ahead <- length(earlier) + seq_along(shape)
  largest <- vapply(which(!crossed), function(p) max(statistics[p, ahead] / shape, 0, na.rm = TRUE), 0)
  boundary <- sort(largest, decreasing = TRUE)[rank] * shape[1]
  boundary + rounding(boundary)
}

# The decision at the present look. `information` runs from the present look to the last.
decide <- function(observed, statistics, earlier, information, alpha, squared,
                   omega = 1 / 2, spending = NULL, rho = NULL) {
  boundary <- if (is.null(spending)) {
    next_boundary(statistics, earlier, unifying_shape(information, omega, squared), alpha)
  } else {
    next_boundary(statistics, earlier, 1, alpha_allowed(information[1], alpha, spending, rho))
  }
  draws <- nrow(statistics) + 1
  before <- has_crossed(statistics, earlier)
  present <- statistics[, length(earlier) + 1]
  as_extreme <- sum(present[!before] >= observed - rounding(observed), na.rm = TRUE)
  list(
    boundary = boundary,
    signal = observed > boundary,
    alpha_spent = (sum(has_crossed(statistics, c(earlier, boundary))) + 1) / draws,
    p_value = (1 + sum(before) + as_extreme) / draws
  )
}
