# Critical values of continuous MaxSPRT (Kulldorff et al., 2011; Li and Kulldorff, 2010), by carrying the null
# distribution from one event to the next. Needs counts.R, poisson.R, binomial.R and conditional_poisson.R.

# The error of watching from the time `start` to `end`, or up to the event `last`. The kth event signals if it comes by
# the time at which its statistic `llr(k, time)` falls to `value`. `moves(from, by, s, t)` is the chance of `by` more
# events between the times s and t, after `from` of them.
watching_error <- function(value, llr, moves, min_events, start = 0, end = Inf, last = Inf) {
  mass <- 1
  now <- 0
  count <- min_events
  while (now < end && count <= last) {
    deadline <- exp(uniroot(function(x) llr(count, exp(x)) - value, c(-30, 10), tol = 1e-13)$root)
    if (deadline >= start) {
      then <- min(deadline, end)
      step <- outer(seq_along(mass) - 1, seq_len(count) - 1, function(from, to) moves(from, to - from, now, then))
      mass <- drop(mass %*% step)
      now <- then
    }
    count <- count + 1
  }
  1 - sum(mass)
}

watching_value <- function(alpha, ...) uniroot(function(value) watching_error(value, ...) - alpha, c(1, 8), tol = 1e-9)$root

poisson_flat <- function(plan) {
  moves <- function(from, by, s, t) dpois(by, t - s)
  watching_value(plan$alpha, poisson_llr, moves, plan$min_events, plan$null_ratio * plan$start, plan$null_ratio * plan$max_n)
}

conditional_flat <- function(plan, events, time) {
  shape <- events + switch(plan$inference, conservative = 1, liberal = 0)
  moves <- function(from, by, s, t) dnbinom(by, shape + from, (1 + s) / (1 + t))
  llr <- function(count, t) conditional_llr(count, events, t)
  if (plan$unit == "events") return(watching_value(plan$alpha, llr, moves, plan$min_events, last = plan$max_n))
  watching_value(plan$alpha, llr, moves, plan$min_events, plan$start / time, plan$max_n / time)
}

# The least multiple of 0.00001 that holds alpha with a test at each event from the `start`th, and the alpha that it
# has spent by each event.
binomial_flat <- function(plan, start) {
  z <- plan$ratio / plan$null_ratio
  statistics <- lapply(seq_len(plan$max_n), function(n) binomial_llr(0:n, n, z))
  spent <- function(value) {
    mass <- 1
    1 - vapply(seq_along(statistics), function(n) {
      mass <<- add_counts(mass, c(z, 1) / (1 + z)) * (statistics[[n]] < value | 0:n < plan$min_events | n < start)
      sum(mass)
    }, 0)
  }
  bounds <- c(0, 2e6)
  while (diff(bounds) > 1) {
    middle <- sum(bounds) %/% 2
    bounds[1 + (max(spent(middle / 1e5)) <= plan$alpha)] <- middle
  }
  list(value = bounds[2] / 1e5, spent = spent(bounds[2] / 1e5))
}
