# The permutation boundary and sequential p-value, from Appendix VI.A.3 and VI.B.2 of the 2013 PROMPT report.
#
# `statistics` has a row for each permutation and a column for each look, future ones included; NA marks a
# look with no test.
#
# Steps are those of the second list in VI.A.3. "Own" marks a rule that is seqval's own definition.
#
# Own, throughout: the observed data count as one more permutation, and values within rounding of each other are
# ties, which do not cross. The report divides by the number of permutations, and counts a permutation on the
# boundary as crossing.

rounding <- function(value) 1e-7 * max(1, value)

# The unifying family. For a squared statistic it is as in Zhao et al. (2012), section 2.2; VI.B.2.b prints it upside
# down. Own: on the z scale it is the root of that, so omega = 0 is O'Brien-Fleming's shape, which the formula of
# VI.A.3 gives at omega = 1/4.
unifying_shape <- function(information, omega, squared) {
  if (squared) information^(2 * omega - 1) else information^(omega - 1 / 2)
}

# Lan and DeMets' spending functions, one-sided (2012 IPTW report, IV.C.2). The 2011 report (I.B.3.d) allows them
# with permutations.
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
# Own: without planned `sizes`, those still to come arrive evenly over the days that are left.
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

# Which permutations left at the earlier looks, and how many: those above each look's cut (Step 5).
# Own: the cut, where the report has the boundary; see decide().
removed_by_cuts <- function(statistics, cuts) {
  gone <- rep(FALSE, nrow(statistics))
  for (look in seq_along(cuts)) gone[which(statistics[, look] > cuts[look])] <- TRUE
  list(which = gone, count = sum(gone))
}

# Own: the same from a study's records, which hold the cumulative `counts`: the most extreme leave, whole ties only.
# Unlike the cuts, the counts still hold after earlier data have been revised.
removed_by_counts <- function(statistics, counts) {
  gone <- rep(FALSE, nrow(statistics))
  for (look in which(diff(c(0, counts)) > 0)) {
    first_to_stay <- sort(statistics[!gone, look], decreasing = TRUE)[diff(c(0, counts))[look] + 1]
    gone[which(statistics[, look] > first_to_stay + rounding(first_to_stay))] <- TRUE
  }
  list(which = gone, count = max(0, counts))
}

# How many permutations may cross in all: the percentile of Step 7. Own: its rank.
places <- function(alpha, permutations) floor(alpha * (permutations + 1) + 1e-9) - 1

# The present look's point on the boundary a u that rests on the survivor of this `rank`. `survivors` has a column
# for the present look and for each later one that shares alpha, and `shape` holds their u.
# These are Steps 6 to 8. Own: the maximum leaves out the earlier looks, which Step 6 does not say, and is at least 0.
resting_on <- function(rank, survivors, shape) {
  if (rank < 1) return(Inf)
  largest <- apply(survivors, 1, function(row) max(row / shape, 0, na.rm = TRUE))
  boundary <- sort(largest, decreasing = TRUE)[min(rank, length(largest))] * shape[1]
  boundary + rounding(boundary)
}

# The test at `look`, after the earlier looks' `cuts` or `counts`. `information` runs from that look to the last;
# a final look may spend all that is left. The p-value is given at a signal and at the end. `alpha_spent` is NULL
# where it stays as it was. Alpha spent is from Step 5, and the p-value from VI.A.3.a and VI.B.2.c.
#
# Own: observed data that do not signal leave their place to the next permutation in line, so the cut lies one rank
# below the boundary, unless that would leave no place for later looks. Without a signal, a p-value within alpha is 1.
decide <- function(observed, statistics, look, information, final, alpha, squared,
                   omega = 1 / 2, spending = NULL, rho = NULL, cuts = NULL, counts = NULL) {
  permutations <- nrow(statistics)
  shape <- if (final || !is.null(spending)) 1 else unifying_shape(information, omega, squared)
  allowed <- if (final || is.null(spending)) alpha else alpha_allowed(information[1], alpha, spending, rho)
  removed <- if (is.null(counts)) removed_by_cuts(statistics, cuts) else removed_by_counts(statistics, counts)
  survivors <- statistics[!removed$which, look - 1 + seq_along(shape), drop = FALSE]
  above <- function(value) removed$count + sum(survivors[, 1] > value, na.rm = TRUE)

  rank <- places(allowed, permutations) - removed$count + 1
  boundary <- resting_on(rank, survivors, shape)
  cut <- if (is.finite(boundary)) resting_on(rank + 1, survivors, shape) else Inf
  if (above(cut) > places(alpha, permutations)) cut <- boundary

  signal <- observed > boundary
  p_value <- (above(observed - rounding(observed)) + 1) / (permutations + 1)
  if (!signal && p_value <= alpha) p_value <- 1 # a rare statistic that is not above 0 is no evidence of harm
  list(
    boundary = boundary,
    signal = signal,
    alpha_spent = if (is.finite(boundary)) (above(boundary) + 1) / (permutations + 1),
    p_value = if (signal || final) p_value,
    cut = cut,
    removed = above(cut)
  )
}

# Own: each draw's statistics at the later looks, where nobody is projected. `now` holds its statistic at this look, and
# `sizes` the expected sizes from this look on. `uniforms` has a row for each of those looks, and a column for each draw.
averaged_projection <- function(now, sizes, uniforms, squared) {
  normals <- qnorm(uniforms)
  multiple <- sizes / sizes[1]
  total <- if (squared) ifelse(now > 0, sqrt(now), -abs(normals[1, ])) else now
  later <- matrix(0, length(now), length(sizes) - 1)
  for (k in seq_len(ncol(later))) {
    total <- total + normals[k + 1, ] * sqrt(multiple[k + 1] - multiple[k])
    later[, k] <- total / sqrt(multiple[k + 1])
  }
  if (squared) pmax(later, 0)^2 else later
}
