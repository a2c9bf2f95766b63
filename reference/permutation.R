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

# The cumulative size expected at the present look and at each later one, up to the first that reaches `max_n`.
# Without planned `sizes`, those still to come arrive evenly over the days that are left.
expected_sizes <- function(size, look, days, max_n, sizes = NULL) {
  later <- seq_along(days)[-seq_len(look)]
  if (is.null(max_n) || size >= max_n || length(later) == 0) return(size)
  ahead <- if (length(sizes) > 0) {
    pmax(sizes[later], size)
  } else {
    size + (max_n - size) * (days[later] - days[look]) / (max(days) - days[look])
  }
  c(size, ahead[seq_len(which(ahead >= max_n - 1e-6)[1])])
}

# Which permutations crossed an earlier boundary, and how many places they take.
#
# After earlier data were revised, `spent` holds the alpha recorded at each earlier look, which cannot change.
# Then no more permutations leave at a look than did at the time, the most extreme first.
crossed_earlier <- function(statistics, earlier, spent = NULL) {
  crossed <- rep(FALSE, nrow(statistics))
  count <- 0
  for (look in seq_along(earlier)) {
    leaving <- which(!crossed & statistics[, look] > earlier[look])
    places <- length(leaving)
    if (!is.null(spent)) places <- max(round(spent[look] * (nrow(statistics) + 1)) - 1, 0) - count
    if (length(leaving) > places) {
      cut <- sort(statistics[leaving, look], decreasing = TRUE)[places + 1]
      leaving <- leaving[statistics[leaving, look] > cut + rounding(cut)]
    }
    crossed[leaving] <- TRUE
    count <- count + places
  }
  list(which = crossed, count = count)
}

# The present look's boundary. `survivors` has a column for it and for each later look that shares `alpha`,
# and `shape` holds their u.
next_boundary <- function(survivors, shape, alpha, permutations, crossed) {
  may_cross <- floor(alpha * (permutations + 1) + 1e-9) - 1
  rank <- may_cross - crossed + 1
  if (rank < 1) return(Inf)
  largest <- apply(survivors, 1, function(row) max(row / shape, 0, na.rm = TRUE))
  boundary <- sort(largest, decreasing = TRUE)[rank] * shape[1]
  boundary + rounding(boundary)
}

# The test at the look after `earlier`. `information` runs from that look to the last; a final look may spend
# all that is left. The p-value is given at a signal and at the end. `alpha_spent` is NULL where it stays as it was.
decide <- function(observed, statistics, earlier, information, final, alpha, squared,
                   omega = 1 / 2, spending = NULL, rho = NULL, spent = NULL) {
  shape <- if (final || !is.null(spending)) 1 else unifying_shape(information, omega, squared)
  allowed <- if (final || is.null(spending)) alpha else alpha_allowed(information[1], alpha, spending, rho)
  crossed <- crossed_earlier(statistics, earlier, spent)
  survivors <- statistics[!crossed$which, length(earlier) + seq_along(shape), drop = FALSE]
  boundary <- next_boundary(survivors, shape, allowed, nrow(statistics), crossed$count)
  share <- function(now) (1 + crossed$count + sum(now, na.rm = TRUE)) / (nrow(statistics) + 1)
  signal <- observed > boundary
  p_value <- share(survivors[, 1] >= observed - rounding(observed))
  if (!signal && p_value <= alpha) p_value <- 1 # a rare statistic that is not above 0 is no evidence of harm
  list(
    boundary = boundary,
    signal = signal,
    alpha_spent = if (is.finite(boundary)) share(survivors[, 1] > boundary),
    p_value = if (signal || final) p_value
  )
}
