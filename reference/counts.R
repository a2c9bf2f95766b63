# One look at a cumulative count, for the Poisson, binomial, conditional Poisson and GS LRT references.
# Written from Zhao et al. (2012), sections 2.2 and 2.3, with exact sums in place of their simulation.
# A distribution is a vector of the probabilities of 0, 1, 2, ... A critical count of NA never signals.
# "Own" marks a rule that is seqval's own definition, and not the paper's.

add_counts <- function(a, b) {
  if (length(b) > length(a)) return(add_counts(b, a))
  total <- numeric(length(a) + length(b) - 1)
  for (j in seq_along(b)) total[seq_along(a) + j - 1] <- total[seq_along(a) + j - 1] + a * b[j]
  total
}

sum_of <- function(distributions) Reduce(add_counts, distributions, 1)

at_least <- function(mass, count) if (is.na(count)) 0 else sum(mass[seq_along(mass) > count])

x_log <- function(x, y) replace(x * log(x / y), x == 0, 0)

# An earlier look takes the counts that reach its critical count, which stands (section 2.3).
# Own, for revised data: it takes the highest first, up to the alpha it recorded.
remove_signals <- function(mass, critical, recorded) {
  if (is.na(critical)) return(mass)
  for (i in rev(which(seq_along(mass) > critical))) {
    taken <- min(mass[i], recorded)
    mass[i] <- mass[i] - taken
    recorded <- recorded - taken
  }
  mass
}

# The extent of each earlier look and of this one. Own: an earlier look cannot hold more than a later one.
extents_of <- function(earlier, extent) rev(cummin(rev(c(earlier$extent, extent))))

# `advance(mass, k)` adds the data of look k.
null_distribution <- function(advance, earlier) {
  recorded <- diff(c(0, earlier$alpha_spent))
  mass <- 1
  for (k in seq_len(nrow(earlier))) mass <- remove_signals(advance(mass, k), earlier$critical[k], recorded[k])
  advance(mass, nrow(earlier) + 1)
}

# The sizes of the later looks. Planned sizes that were passed are skipped (section 2.3). Own: the sizes where the
# plan gives none, and the limit of 1,000 looks.
later_sizes <- function(plan, look, size) {
  days <- plan$days
  if (length(days) && length(plan$sizes)) return(pmax(plan$sizes[-seq_len(look)], size))
  if (length(days)) {
    return(size + (plan$max_n - size) * (days[-seq_len(look)] - days[look]) / (days[length(days)] - days[look]))
  }
  sizes <- plan$sizes
  if (length(plan$every)) sizes <- seq(if (plan$start > 0) plan$start else plan$every, plan$max_n + plan$every, plan$every)
  if (length(sizes)) return(c(sizes[sizes > size * (1 + 1e-9) & sizes < plan$max_n * (1 - 1e-9)], plan$max_n))
  left <- min(ceiling((plan$max_n - size) / (size / look) - 1e-9), 1000 - look)
  size + (plan$max_n - size) * seq_len(left) / left
}

# The spending functions of Cook et al. (2011), I.B.3.a.
allowed_alpha <- function(plan, share) {
  switch(plan$spending,
    pocock = plan$alpha * log(1 + (exp(1) - 1) * share),
    "obrien-fleming" = 2 * pnorm(qnorm(plan$alpha / 2) / sqrt(share)),
    power = plan$alpha * share^plan$rho
  )
}

first_count <- function(holds) which(holds)[1] - 1

# Bisection for a in the boundary a u(t). Each of `looks` has the `increment` that leads to it, and `scaled`, its
# statistic over u for the counts 0, 1, 2, ...
# This is section 2.2, Steps 1 to 3. Own: a count rarely attains alpha, so a is the nearest that stays within it.
unifying_scale <- function(mass, looks, alpha_left, min_events) {
  critical <- function(look, a) first_count(look$scaled >= a & seq_along(look$scaled) > min_events)
  error <- function(a) {
    total <- 0
    for (look in looks) {
      mass <- add_counts(mass, look$increment)
      count <- critical(look, a)
      total <- total + at_least(mass, count)
      if (!is.na(count)) mass <- head(mass, count)
    }
    total
  }
  low <- 1e-12
  high <- 60
  for (step in 1:40) {
    middle <- (low + high) / 2
    if (error(middle) <= alpha_left + 1e-14) high <- middle else low <- middle
  }
  # The same tests follow from any a up to the least value that a statistic can take from here.
  min(Inf, vapply(looks, function(look) look$scaled[critical(look, high) + 1], 0), na.rm = TRUE)
}

# `model` has: observed; extent; llr(counts); advance(mass, k); and, for a unifying boundary, project(growth), which
# gives each later look's increment and its statistic for the counts 0, 1, 2, ...
#
# The shape u is from section 2.2, and each look solves for a again (section 2.3). Own: when a look is final, waits or
# has nothing new; `min_events`; raising a flat boundary to hold alpha; which of the boundaries that make the same test
# is reported; and the p-value, with the ordering of the 2013 PROMPT report (VI.A.3.a).
count_look <- function(model, plan, earlier, size) {
  look <- nrow(earlier) + 1
  final <- size >= plan$max_n * (1 - 1e-9) || look == length(plan$days) || look == 1000
  spent <- max(0, earlier$alpha_spent)
  last <- tail(earlier[!is.na(earlier$boundary), ], 1)
  stale <- nrow(last) == 1 && isTRUE(all.equal(model$extent, last$extent, tolerance = 1e-12))
  result <- list(
    statistic = if (model$extent > 0) model$llr(model$observed) else NA_real_, boundary = NA_real_,
    critical_count = NA_real_, alpha_spent = spent, p_value = NA_real_, signal = FALSE, final = final
  )
  waiting <- !final && ((size == 0 && !identical(plan$unit, "events")) || size < plan$start * (1 - 1e-9))
  if (model$extent == 0 || waiting || (stale && model$observed == last$count)) return(result)

  mass <- null_distribution(model$advance, earlier)
  llr <- model$llr(seq_along(mass) - 1)
  may_signal <- llr > 0 & seq_along(mass) > plan$min_events
  within <- function(limit) spent + rev(cumsum(rev(mass))) <= limit * (1 + 1e-12)
  nominal <- NA_real_
  if (stale) {
    nominal <- last$boundary
    critical <- last$critical
  } else if (length(plan$flat)) {
    nominal <- plan$flat
    critical <- first_count(may_signal & llr >= nominal & within(plan$alpha))
  } else if (length(plan$target) || length(plan$spending)) {
    limit <- if (final) plan$alpha else if (length(plan$target)) plan$target else allowed_alpha(plan, size / plan$max_n)
    critical <- first_count(may_signal & within(limit))
  } else {
    sizes <- if (final) numeric(0) else later_sizes(plan, look, size)
    u <- if (final) 1 else (c(size, sizes) / plan$max_n)^(2 * plan$omega - 1)
    looks <- c(list(list(increment = 1, llr = llr)), if (!final) model$project(sizes / size))
    for (k in seq_along(looks)) looks[[k]]$scaled <- looks[[k]]$llr / u[k]
    nominal <- unifying_scale(mass, looks, plan$alpha - spent, plan$min_events) * u[1]
    critical <- first_count(may_signal & llr >= nominal * (1 - 1e-12))
  }
  parts <- !is.na(critical) && isTRUE(model$llr(critical - 1) < nominal && nominal <= model$llr(critical))
  modifyList(result, list(
    boundary = if (is.na(critical)) Inf else if (parts) nominal else model$llr(critical),
    critical_count = critical,
    alpha_spent = spent + at_least(mass, critical),
    p_value = spent + at_least(mass, model$observed),
    signal = isTRUE(model$observed >= critical)
  ))
}

# Own: the ratio at which a count is expected, and those at which it is in a tail of 0.025. `under(ratio)` is its
# distribution, and `possible` holds its least and largest values.
exact_ratio <- function(observed, under, possible) {
  if (possible[1] == possible[2]) return(rep(NA_real_, 3))
  solve <- function(gap) exp(uniroot(function(x) gap(under(exp(x))), c(-1, 1), extendInt = "yes", tol = 1e-12)$root)
  lowest <- observed == possible[1]
  highest <- observed == possible[2]
  c(
    if (lowest) 0 else if (highest) Inf else solve(function(mass) sum(mass * (seq_along(mass) - 1)) - observed),
    if (lowest) 0 else solve(function(mass) at_least(mass, observed) - 0.025),
    if (highest) Inf else solve(function(mass) at_least(mass, observed + 1) - 0.975)
  )
}

round_half_up <- function(x) floor(x + 0.5 + 1e-9)
