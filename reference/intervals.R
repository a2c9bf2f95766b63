# Estimates and limits that allow for stopping, written from the definitions in docs/intervals.md. Needs counts.R, and
# for matched groups gs_lrt.R. Each limit is solved on its own, by running the study's looks again at every ratio tried.
#
# `upper` and `lower` hold the earlier looks' boundaries, with NA for none. `extents` has one more value, the last look's.
# "Own" marks a rule that is seqval's own definition.

# The median-unbiased ratio and its limits. `ranks(ratio)` gives the chances of an outcome below the observed one, and of
# one that is below or level with it. Own: the estimate counts half of the chance of a level outcome on each side.
stagewise_ratios <- function(ranks, tail, widest = 30) {
  solve <- function(gap) {
    at <- function(x) gap(ranks(exp(x)))
    ends <- c(at(-widest), at(widest))
    if (ends[1] > -1e-10) return(0)
    if (ends[2] < 1e-10) return(Inf)
    exp(uniroot(at, c(-widest, widest), f.lower = ends[1], f.upper = ends[2], tol = 1e-11)$root)
  }
  c(solve(function(p) 1 - p[1] - p[2]), solve(function(p) 1 - p[1] - tail), solve(function(p) tail - p[2]))
}

# `advance(mass, k)` adds look k's data to the chances of the counts 0, 1, 2, ... Counts too high to matter are dropped.
# Own: a look after which no data came is not a stage of its own.
count_ranks <- function(advance, observed, extents, upper, lower = NA * upper) {
  counts <- 0:max(observed, lower, na.rm = TRUE)
  mass <- as.numeric(counts == 0)
  stopped_low <- 0
  for (k in seq_along(extents)) {
    mass <- advance(mass, k)[counts + 1]
    if (extents[k] >= extents[length(extents)] * (1 - 1e-12)) next
    stopped_low <- stopped_low + sum(mass[which(counts <= lower[k])])
    mass[which(counts <= lower[k] | counts >= upper[k])] <- 0
  }
  stopped_low + c(sum(mass[counts < observed]), sum(mass[counts <= observed]))
}

added <- function(mass, parts) Reduce(function(so_far, part) add_counts(so_far, part)[seq_along(mass)], parts, mass)

# `extents` are the events expected at the `null` ratio.
poisson_ratios <- function(observed, extents, upper, tail, null) {
  extents <- rev(cummin(rev(extents)))
  steps <- diff(c(0, extents)) / null
  stagewise_ratios(function(ratio) {
    count_ranks(function(mass, k) add_counts(mass, dpois(seq_along(mass) - 1, ratio * steps[k])), observed, extents, upper)
  }, tail)
}

# `cases` has a row for each group of `events`, with the `look` that added it and its `chance` at a ratio of 1.
binomial_ranks <- function(observed, cases, upper, lower = NA * upper) {
  cases <- aggregate(events ~ look + chance, cases, sum)
  by_look <- split(cases, factor(cases$look, seq_len(length(upper) + 1)))
  extents <- cumsum(vapply(by_look, function(rows) sum(rows$events), 0))
  function(ratio) {
    count_ranks(function(mass, k) {
      p <- by_look[[k]]$chance
      added(mass, Map(function(n, p) dbinom(0:n, n, p), by_look[[k]]$events, plogis(qlogis(p) + log(ratio))))
    }, observed, extents, upper, lower)
  }
}

binomial_ratios <- function(observed, cases, upper, tail, lower = NA * upper) {
  stagewise_ratios(binomial_ranks(observed, cases, upper, lower), tail)
}

look_holding <- function(place, extents) 1 + findInterval(place, rev(cummin(rev(extents))), left.open = TRUE)

# The binomial method's rows, in order of time. Each look holds as many events as it recorded.
period_ratios <- function(observed, periods, extents, upper, tail) {
  z <- rep(periods$ratio, periods$cases + periods$controls)
  binomial_ratios(observed, data.frame(look = look_holding(seq_along(z), extents), events = 1, chance = 1 / (1 + z)), upper, tail)
}

matched_ratios <- function(observed, groups, extents, upper, tail) {
  groups$events <- groups$events_exposed + groups$events_comparator
  groups <- groups[rep(seq_len(nrow(groups)), groups$copies * (groups$events > 0)), ]
  groups <- groups[order(groups$entry_look, groups$exposed, groups$comparators, groups$events), ]
  by_look <- split(groups, factor(look_holding(cumsum(groups$events), extents), seq_along(extents)))
  extents <- cumsum(vapply(by_look, function(rows) sum(rows$events), 0))
  stagewise_ratios(function(ratio) {
    count_ranks(function(mass, k) {
      with(by_look[[k]], added(mass, Map(exposed_mass, exposed, comparators, events, rep(ratio, length(events)))))
    }, observed, extents, upper)
  }, tail)
}

# `extents` are person-time over the historical, which had `past` events. After i events by time s, those added by time t
# are negative binomial. Own: the upper limit of conservative inference, and `end`, the events at which a plan ends.
conditional_ratios <- function(observed, extents, upper, tail, past, inference, end = Inf, lower = NA * upper) {
  extents <- rev(cummin(rev(extents)))
  upper <- pmin(upper, end, na.rm = TRUE)
  ranks <- function(ratio, shape, count = observed) {
    times <- ratio * c(0, extents)
    count_ranks(function(mass, k) {
      counts <- seq_along(mass) - 1
      drop(mass %*% outer(counts, counts, function(i, j) dnbinom(j - i, shape + i, (1 + times[k]) / (1 + times[k + 1]))))
    }, count, extents, upper, lower)
  }
  if (inference != "exact") {
    return(stagewise_ratios(function(r) c(ranks(r, past + (inference == "conservative"))[1], ranks(r, past)[2]), tail, 20))
  }
  # The chance of having passed the earlier looks, given the last count, is the same whatever the rate.
  counts <- 0:observed
  time <- extents[length(extents)]
  passed <- vapply(counts, function(s) diff(ranks(1, past, s)), 0) / dnbinom(counts, past, 1 / (1 + time))
  stagewise_ratios(function(ratio) {
    t <- ratio * time
    gap <- vapply(counts, function(j) integrate(function(u) dgeom(j, 1 / (1 + u * t)), 0, 1, rel.tol = 1e-10)$value, 0)
    mass <- passed * add_counts(dnbinom(counts, past, 1 / (1 + t)), gap)[counts + 1]
    c(sum(mass[counts < observed]), sum(mass))
  }, tail, if (observed) 6 else 25)
}

# Own: the ratios that SCRI-r's test just rejects on each side, with half a case moved. `deviance` takes a log ratio.
corrected_ratios <- function(deviance, estimate, tail) {
  limit <- function(side) {
    if (log(estimate) == side * Inf) return(estimate)
    near <- if (is.finite(log(estimate))) log(estimate) else 0
    best <- optimize(function(b) deviance(b) - side * b, near + c(-5, 5), tol = 1e-5)
    gap <- function(b) deviance(b) - side * b - best$objective - qnorm(tail)^2
    exp(uniroot(gap, sort(best$minimum + c(0, side * 5)), tol = 1e-9)$root)
  }
  c(estimate, limit(-1), limit(1))
}

# Gauss-Legendre nodes and weights from `low` to `high`, on panels no wider than `width`.
panel_rule <- function(low, high, width) {
  k <- 1:9
  jacobi <- matrix(0, 10, 10)
  jacobi[cbind(k, k + 1)] <- jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  rule <- eigen(jacobi)
  panels <- ceiling((high - low) / width)
  size <- (high - low) / panels
  list(nodes = low + size * c(outer((rule$values + 1) / 2, seq_len(panels) - 1, "+")), weights = size * rule$vectors[1, ]^2)
}

# The mean of a normal statistic that ends at `z`, with its limits. `tests` has the earlier tests' `time`, as a share of
# the last look's, and either their `boundary` or the cumulative alpha that they `spent`.
normal_means <- function(z, tests, tail) {
  tests <- tests[tests$time > 0 & tests$time < (1 - 1e-6) * rev(cummin(rev(c(tests$time, 1))))[-1], ]
  tests <- tests[if (is.null(tests$spent)) is.finite(tests$boundary) else diff(c(0, tests$spent)) > 0, ]
  times <- c(0, tests$time, 1)
  steps <- sqrt(diff(times))
  # The null density of the score among the studies that are still running.
  nodes <- 0
  mass <- 1
  for (k in seq_len(nrow(tests))) {
    crossing <- function(b) sum(mass * pnorm(b * sqrt(times[k + 1]) - nodes, sd = steps[k], lower.tail = FALSE))
    bound <- tests$boundary[k]
    if (length(tests$spent)) bound <- uniroot(function(b) crossing(b) - diff(c(0, tests$spent))[k], c(-2, 9), tol = 1e-12)$root
    rule <- panel_rule((min(z, 0) - 12) * sqrt(times[k + 1]), min(bound, 30) * sqrt(times[k + 1]), 2.5 * min(steps[k + 0:1]))
    mass <- rule$weights * drop(mass %*% dnorm(outer(nodes, rule$nodes, "-"), sd = steps[k]))
    nodes <- rule$nodes
  }
  last <- times[length(times) - 1]
  below <- function(mean) {
    sum(exp(log(mass) + mean * nodes - mean^2 * last / 2) * pnorm(z - nodes - mean * (1 - last), sd = sqrt(1 - last)))
  }
  vapply(c(0.5, 1 - tail, tail), function(p) uniroot(function(m) below(m) - p, c(min(z, 0) - 6, z + 6), tol = 1e-11)$root, 0)
}

# Own: the earlier tests of a cohort study. `looks` has each look's people, events, boundary, alpha spent and score variance.
earlier_tests <- function(looks, drawn) {
  looks <- looks[!is.na(looks$boundary) | seq_len(nrow(looks)) == nrow(looks), ]
  time <- if (drawn) looks$events else looks$people
  if (!drawn && !anyNA(looks$variance) && all(looks$variance > 0)) {
    time <- exp(cumsum(c(0, pmax(diff(log(time)), diff(log(looks$variance))))))
  }
  tests <- data.frame(time = time / time[length(time)])
  tests[[if (drawn) "spent" else "boundary"]] <- if (drawn) looks$alpha_spent else looks$boundary
  head(tests, -1)
}

# Own: from an estimate and its `plain` 95% limits to z, and back. No effect is 0.
mapped_limits <- function(estimate, plain, tests, tail) {
  errors <- abs(plain - estimate) / qnorm(0.975)
  z <- estimate / errors[if (estimate > 0) 1 else 2]
  shift <- normal_means(z, tests, tail) - z
  estimate + shift * errors[1 + (shift > 0)]
}

# Own: with every event in one arm, the log of their chance is taken to be in proportion to the ratio, or to its inverse.
approximate_ratios <- function(estimate, plain, exact_limits, looks, drawn, tail) {
  tests <- earlier_tests(looks, drawn)
  at_limit <- if (exact_limits) log(0.025) else -qchisq(0.95, 1) / 2
  if (estimate == 0) return(c(0, 0, plain[2] * log(tail) / at_limit))
  if (is.finite(estimate)) return(exp(mapped_limits(log(estimate), log(plain), tests, tail)))
  z <- qnorm(plain[1] * at_limit, lower.tail = FALSE, log.p = TRUE)
  c(Inf, plain[1] * at_limit / pnorm(normal_means(z, tests, tail)[2] - z, log.p = TRUE), Inf)
}

# `start` is "plain", "wald" or "hybrid": Newcombe's limits, from the arms' `risks` and their `people` over the design effect.
# Own: where the smaller arm expects under 10 events, Wald's upper limit gives way to Newcombe's if that is higher.
approximate_differences <- function(estimate, plain, start, error, risks, people, looks, drawn, tail) {
  sparse <- looks$events[nrow(looks)] * min(people) < 10 * sum(people)
  if (start != "plain") {
    risks <- pmin(pmax(risks, 0), 1)
    people <- people / max(1, error^2 / sum(risks * (1 - risks) / people))
    wilson <- mapply(function(risk, n) prop.test(risk * n, n, correct = FALSE)$conf.int, risks, people) - rep(risks, each = 2)
    plain <- estimate + c(-sqrt(wilson[1, 1]^2 + wilson[2, 2]^2), sqrt(wilson[2, 1]^2 + wilson[1, 2]^2))
  }
  wald <- estimate + c(-1, 1) * qnorm(0.975) * error
  if (start == "wald") plain <- c(wald[1], max(wald[2], if (sparse) plain[2]))
  pmin(pmax(mapped_limits(estimate, plain, earlier_tests(looks, drawn), tail), -1), 1)
}

# Own: the lower limit is put on the side of the null that the test gives, unless alpha was left unspent.
beside_the_test <- function(found, null, signal, p_value, alpha) {
  if (signal) found[2] <- max(found[2], null + 1e-9 * if (null) null else 1)
  if (!signal && isTRUE(p_value > alpha)) found[2] <- min(found[2], null)
  pmax(found, found[2])
}

# rpact's median-unbiased estimate and limits, for a study with these cumulative `sizes` and statistics `z`. It is given
# as one sample whose mean has the standard `error` at the last look. `information` has all the planned looks.
rpact_final <- function(information, alpha, type, sizes, z, error) {
  design <- rpact::getDesignGroupSequential(informationRates = information, alpha = alpha, sided = 1, typeOfDesign = type)
  spread <- error * sqrt(sizes[length(sizes)])
  data <- rpact::getDataset(cumulativeN = sizes, cumulativeMeans = z * spread / sqrt(sizes), cumulativeStDevs = spread + 0 * z)
  found <- rpact::getFinalConfidenceInterval(design, data, normalApproximation = TRUE)
  c(found$medianUnbiased, found$finalConfidenceInterval)
}
