# Designs under a protocol's own rules, from their definitions. Needs designs.R, and takes the same settings `s`.
# The rules are lists of alpha or of thresholds, a p-value threshold, a lower boundary, a ratio z for each look, error
# spending for a conditional or continuous Poisson design, and the spending with the least expected time to signal.

tests_upper <- function(s) !identical(s$tail, "lower")
tests_lower <- function(s) identical(s$tail, "lower") || isTRUE(s$sides == 2)

# Each side's cumulative alpha. A count's side has its share of what the function allows of the whole of alpha, as in
# the package Sequential. A normal statistic's applies the function to its own alpha, as in rpact and ldbounds.
allowed_by_side <- function(s, shares) {
  own <- !is.null(s$lower_spending)
  parts <- c(upper = tests_upper(s), lower = tests_lower(s)) / (tests_upper(s) + tests_lower(s)) * s$alpha
  if (!is.null(s$lower_alpha)) parts[] <- c(s$alpha - s$lower_alpha, s$lower_alpha)
  if (own && is.numeric(s$spending)) parts[] <- c(max(s$spending), s$alpha - max(s$spending))
  if (own && is.numeric(s$lower_spending)) parts[] <- c(s$alpha - max(s$lower_spending), max(s$lower_spending))
  side <- function(part, spending, rho) {
    if (is.numeric(spending)) {
      return(if (own) spending else spending * part / s$alpha)
    }
    of <- function(alpha) spendable(list(spending = spending, rho = rho, alpha = alpha), shares)
    if (s$model == "normal") of(part) else of(s$alpha) * part / s$alpha
  }
  list(
    upper = side(parts[["upper"]], s$spending, s$rho),
    lower = if (own) side(parts[["lower"]], s$lower_spending, s$lower_rho) else side(parts[["lower"]], s$spending, s$rho)
  )
}

thresholds_by_side <- function(s, looks) {
  mirrored <- if (s$model == "normal" && tests_upper(s)) -s$thresholds else s$thresholds
  lower <- if (is.null(s$lower_thresholds)) mirrored else s$lower_thresholds
  list(upper = rep_len(s$thresholds, looks), lower = rep_len(lower, looks))
}

marks_of <- function(s) {
  marks <- if (!is.null(s$groups)) cumsum(s$groups) else if (s$looks > 0) s$size * (1:s$looks) / s$looks else 1:s$size
  if (is.null(s[["events"]])) marks else floor(marks + 1e-9)
}

# A design, from its table of looks and its chances of a first signal at each of `marks`.
design_of <- function(s, marks, looks, first, value = NULL, listed = TRUE) {
  last <- tail(if (tests_upper(s)) looks$boundary else looks$lower_boundary, 1)
  list(
    size = max(marks), critical_value = c(value, last)[1], looks = if (listed) looks,
    signalled = function(rr, by = Inf) sum(first(rr)[marks <= by]),
    length = function(rr) max(marks) - sum(first(rr) * (max(marks) - marks))
  )
}

# The log likelihood ratio of each count at the look k, with the sign of its excess over the expected count.
signed_llr <- function(s, marks, k, counts) {
  if (s$model == "poisson") {
    return(sign(counts - marks[k]) * (marks[k] - counts + xlog(counts, marks[k])))
  }
  if (s$model == "conditional-poisson") {
    return(count_model(s)$llr(counts, marks[k]))
  }
  events <- diff(c(0, marks))[1:k]
  z <- rep_len(s$z, length(marks))[1:k]
  vapply(counts, function(cases) {
    if (cases > marks[k]) {
      return(NA_real_)
    }
    gain <- function(log_rr) cases * log_rr - sum(events * log((exp(log_rr) + z) / (1 + z)))
    best <- if (cases == 0) -sum(events * log(z / (1 + z))) else if (cases == marks[k]) sum(events * log(1 + z))
    if (is.null(best)) best <- optimize(gain, c(-12, 12), maximum = TRUE, tol = 1e-9)$objective
    sign(cases - sum(events / (1 + z))) * best
  }, 0)
}

# Looks at set sizes, each of which stops at a count of at least `upper` or at most `lower`. NA is no boundary.
count_rules <- function(s) {
  marks <- marks_of(s)
  looks <- seq_along(marks)
  counts <- 0:(if (s$model == "binomial") s$size else 70)
  move <- function(open, k, rr) {
    model <- count_model(modifyList(s, list(z = rep_len(s$z, length(marks))[k])))
    advance(model, open, c(0, marks)[k], marks[k], length(counts), rr)
  }
  stopping <- function(open, edges) open * ((counts < edges[1]) %in% c(TRUE, NA) & (counts > edges[2]) %in% c(TRUE, NA))
  crossed <- function(edges, rr) {
    open <- 1
    vapply(looks, function(k) {
      before <- sum(open)
      moved <- move(open, k, rr)
      open <<- stopping(moved, edges[, k])
      c(if (is.na(edges[1, k])) 0 else before - sum(moved[counts < edges[1, k]]), sum(moved[which(counts <= edges[2, k])]))
    }, c(0, 0))
  }
  llr <- lapply(looks, function(k) signed_llr(s, marks, k, counts))
  edges_where <- function(k, high, low) {
    open <- marks[k] >= s$start & !is.na(llr[[k]])
    high <- which(high & open & tests_upper(s) & counts >= s$min_events)
    c(counts[high[1]], counts[rev(which(low & open & tests_lower(s)))[1]])
  }
  reaching <- function(upper, lower) sapply(looks, function(k) edges_where(k, llr[[k]] >= upper[k], -llr[[k]] >= lower[k]))

  stated <- value <- NULL
  if (!is.null(s$thresholds)) {
    given <- thresholds_by_side(s, length(marks))
    by_count <- function(k) edges_where(k, counts >= given$upper[k], counts <= given$lower[k])
    if (!identical(s$threshold_scale, "count")) stated <- given
    edges <- if (is.null(stated)) sapply(looks, by_count) else reaching(given$upper, given$lower)
  } else if (!is.null(s$p_threshold)) {
    mass <- 1
    edges <- sapply(looks, function(k) {
      mass <<- move(mass, k, 1)
      less <- isTRUE(s$mid_p) * mass / 2
      edges_where(k, 1 - cumsum(mass) + mass - less < s$p_threshold, cumsum(mass) - less < s$p_threshold)
    })
  } else if (!is.null(s$spending)) {
    allowed <- allowed_by_side(s, marks / s$size)
    open <- 1
    used <- c(0, 0)
    edges <- sapply(looks, function(k) {
      moved <- move(open, k, 1)
      above <- sum(open) - cumsum(moved) + moved
      left <- c(allowed$upper[k], allowed$lower[k]) - used
      found <- edges_where(k, above <= left[1] & left[1] > 0, cumsum(moved) <= left[2] & left[2] > 0)
      used <<- used + ifelse(is.na(found), 0, c(above[found[1] + 1], cumsum(moved)[found[2] + 1]))
      open <<- stopping(moved, found)
      found
    })
  } else { # one critical value for both sides: the least that holds alpha
    shape <- (marks / s$size)^(2 * omega_of(s) - 1)
    attained <- sort(abs(unlist(Map("/", llr, shape))))
    attained <- attained[attained > 0.5 & attained < 9]
    errs <- function(value) sum(crossed(reaching(value * shape, value * shape), 1)) > s$alpha
    low <- 1
    for (width in 2^(9:0)) if (low + width <= length(attained) && errs(attained[low + width] - 1e-10)) low <- low + width
    value <- if (s$model == "binomial") (floor(attained[low] * 1e5) + 1) / 1e5 else attained[low] + 1e-6
    stated <- list(upper = value * shape, lower = value * shape)
    edges <- reaching(stated$upper, stated$lower)
  }
  edges <- edges + 0
  boundary <- function(side) {
    at_count <- vapply(looks, function(k) max(c(1, -1)[side] * llr[[k]][edges[side, k] + 1], 0), 0)
    if (is.null(stated)) at_count else ifelse(is.na(edges[side, ]), NA_real_, stated[[side]])
  }
  null <- crossed(edges, 1)
  table <- data.frame(
    size = marks, boundary = boundary(1), critical_count = edges[1, ], alpha_spent = cumsum(colSums(null)),
    lower_boundary = boundary(2), lower_count = edges[2, ],
    lower_alpha_spent = if (tests_lower(s)) cumsum(null[2, ]) else NA_real_
  )
  design_of(s, marks, table[marks >= s$start, ], remembered(function(rr) colSums(crossed(edges, rr))), value)
}

remembered <- function(f) {
  known <- list()
  function(rr) {
    key <- format(rr, digits = 17)
    if (is.null(known[[key]])) known[[key]] <<- f(rr)
    known[[key]]
  }
}

# Conditional Poisson looks at set events, each of which signals if its event comes by a time.
event_rules <- function(s) {
  model <- count_model(s)
  marks <- marks_of(s)
  error <- function(times, counts) sum(stops(model, list(times = times, critical = counts), 1))
  root <- function(excess, from) uniroot(excess, c(from, 20), tol = 1e-13)$root
  if (!is.null(s$spending)) {
    allowed <- allowed_by_side(s, marks / s$size)$upper
    times <- numeric()
    for (k in seq_along(marks)) times[k] <- root(function(t) error(c(times, t), marks[1:k]) - allowed[k], max(times, 0))
  } else if (!is.null(s$p_threshold)) {
    times <- vapply(marks, function(count) root(function(t) error(t, count) - s$p_threshold, 0), 0)
  } else {
    given <- rep_len(s$thresholds, length(marks))
    times <- if (identical(s$threshold_scale, "ratio")) given else deadlines(model, marks, given)
  }
  first <- function(rr) stops(model, list(times = cummax(times), critical = marks), rr)
  table <- data.frame(
    size = marks, boundary = model$llr(marks, times), critical_count = NA_real_, alpha_spent = cumsum(first(1)),
    person_time_ratio = times
  )
  design_of(s, marks, table, first, listed = s$looks > 0 || !is.null(s$groups))
}

# Poisson error spending without pause: a count signals until the error has caught up with the spending function.
watched_spending <- function(s) {
  model <- count_model(s)
  rule <- list(times = numeric(), critical = numeric())
  open <- 1
  now <- 0
  count <- s$min_events
  while (now < s$size) {
    excess <- function(time) {
      reached <- sum(open * ppois(count - seq_along(open), time - now, lower.tail = FALSE))
      (1 - sum(open) + reached) / spendable(s, time / s$size) - 1
    }
    from <- max(now, s$start)
    grid <- from + (s$size - from) * 2^(-20:0)
    over <- which(vapply(grid, excess, 0) > 0)[1]
    if (!isTRUE(over == 1)) { # else this count is too common to signal at all
      close <- if (is.na(over)) s$size else uniroot(excess, grid[over - 1:0], tol = 1e-14)$root
      open <- advance(model, open, now, close, count, 1)
      rule <- list(times = c(rule$times, close), critical = c(rule$critical, count))
      now <- close
    }
    count <- count + 1
  }
  list(
    size = s$size, critical_value = model$llr(count - 1, s$size),
    signalled = function(rr, by = s$size) (by >= s$start) * sum(stops(model, rule, rr, by)),
    length = function(rr) watched_length(s, model, rule, rr)
  )
}

# The chances that a Brownian motion first crosses the upper and the lower boundary at each look, by Simpson's rule.
crossings_by_side <- function(information, upper, lower, drift = 0, points = 201) {
  times <- c(0, information)
  grid <- 0
  open <- 1
  found <- matrix(0, 2, length(upper))
  for (k in seq_along(upper)) {
    step <- times[k + 1] - times[k]
    scale <- sqrt(times[k + 1])
    mean <- grid + drift * step
    found[, k] <- c(
      sum(open * pnorm(upper[k] * scale, mean, sqrt(step), lower.tail = FALSE)),
      sum(open * pnorm(lower[k] * scale, mean, sqrt(step)))
    )
    if (k == length(upper)) break
    ends <- c(max(lower[k], min(drift * scale, 0) - 6.5), min(upper[k], max(drift * scale, 0) + 6.5)) * scale
    grid <- seq(ends[1], ends[2], length.out = points)
    weights <- c(1, rep_len(c(4, 2), points - 2), 1) * (grid[2] - grid[1]) / 3
    open <- drop(dnorm(outer(grid, mean, "-"), 0, sqrt(step)) %*% open) * weights
  }
  found
}

normal_rules <- function(s) {
  information <- if (s$looks > 0) (1:s$looks) / s$looks else s$information
  last <- length(information)
  root <- function(excess) uniroot(excess, c(0.5, 7), tol = 1e-11)$root
  sided <- function(upper, lower) {
    list(upper = ifelse(is.na(upper) | !tests_upper(s), Inf, upper), lower = ifelse(is.na(lower) | !tests_lower(s), -Inf, lower))
  }
  crossed <- function(edges, drift = 0) crossings_by_side(information, edges$upper, edges$lower, drift)
  if (!is.null(s$thresholds)) {
    edges <- do.call(sided, thresholds_by_side(s, last))
  } else if (!is.null(s$p_threshold)) {
    edges <- sided(rep(qnorm(1 - s$p_threshold), last), rep(qnorm(s$p_threshold), last))
  } else if (is.null(s$spending)) {
    shape <- (information / information[last])^(omega_of(s) - 0.5)
    value <- root(function(value) sum(crossed(sided(value * shape, -value * shape))) - s$alpha)
    edges <- sided(value * shape, -value * shape)
  } else {
    allowed <- allowed_by_side(s, information)
    edges <- list(upper = numeric(), lower = numeric())
    for (k in 1:last) {
      solved <- function(side) {
        if (!isTRUE(diff(c(0, allowed[[side]]))[k] > 0)) {
          return(Inf)
        }
        root(function(z) sum(crossed(Map(c, edges, c(z, -z)))[side, ]) - allowed[[side]][k])
      }
      edges <- Map(c, edges, c(solved(1), -solved(2)))
    }
  }
  events <- s[["events"]]
  if (!is.null(s$power)) {
    drift <- root(function(drift) sum(crossed(edges, sign(log(s$rr[1])) * drift)) - s$power)
    events <- ceiling((drift / log(s$rr[1]))^2 * (1 + s$z)^2 / s$z)
  }
  if (is.null(events)) events <- 1
  null <- crossed(edges)
  finite <- function(z) ifelse(is.finite(z), z, NA_real_)
  table <- data.frame(
    size = information * events, boundary = finite(edges$upper), critical_count = NA_real_,
    alpha_spent = cumsum(colSums(null)), lower_boundary = finite(edges$lower),
    lower_alpha_spent = if (tests_lower(s)) cumsum(null[2, ]) else NA_real_
  )
  first <- function(rr) colSums(crossed(edges, log(rr) * sqrt(events * s$z) / (1 + s$z)))
  design_of(s, table$size, table, remembered(first))
}

# The randomised binomial test with the least expected time to signal is a mixture of three plain tests at most. The
# simplex method finds their weights, and backward induction the plain test that most improves the mixture.
least_time <- function(s) {
  marks <- marks_of(s)
  added <- diff(c(0, marks))
  share <- c(null = 1 / (1 + s$z), raised = s$rr[1] / (s$rr[1] + s$z))
  step <- function(k, p) outer(0:c(0, marks)[k], 0:marks[k], function(a, b) dbinom(b - a, added[k], p))
  steps <- lapply(share, function(p) lapply(seq_along(marks), step, p = p))
  best_test <- function(price) { # of a unit of type I error, and of power
    stop_at <- list()
    later <- 0
    for (k in rev(seq_along(marks))) {
      odds <- dbinom(0:marks[k], marks[k], share[["null"]]) / dbinom(0:marks[k], marks[k], share[["raised"]])
      now <- marks[k] - price[1] * odds - price[2]
      stop_at[[k]] <- now < later & 0:marks[k] >= s$min_events
      later <- drop(steps$raised[[k]] %*% ifelse(stop_at[[k]], now, later))
    }
    first <- sapply(steps, function(moves) {
      open <- 1
      vapply(seq_along(marks), function(k) {
        moved <- drop(open %*% moves[[k]])
        open <<- moved * !stop_at[[k]]
        sum(moved[stop_at[[k]]])
      }, 0)
    })
    list(column = c(colSums(first), 1), cost = sum(marks * first[, "raised"]), null = first[, "null"])
  }
  slack <- list(column = c(1, 0, 0), cost = 0, null = 0 * marks)
  # The search starts from the test that never signals, and from power that is bought at too high a price.
  mixed <- list(slack, modifyList(slack, list(column = c(0, 1, 0), cost = 1e5)), modifyList(slack, list(column = c(0, 0, 1))))
  repeat {
    basis <- sapply(mixed, "[[", "column")
    costs <- sapply(mixed, "[[", "cost")
    weights <- solve(basis, c(s$alpha, s$power, 1))
    price <- solve(t(basis), costs)
    new <- if (price[1] > 1e-9) slack else best_test(price)
    if (new$cost - sum(price * new$column) > -1e-9) break
    change <- solve(basis, new$column)
    mixed[[which.min(ifelse(change > 1e-12, weights / change, Inf))]] <- new
  }
  stopifnot(all(costs < 1e5))
  time <- sum(weights * costs)
  list(
    spending = cumsum(drop(sapply(mixed, "[[", "null") %*% weights)),
    optimum = c(s$rr[1], s$power, time / s$power, time + (1 - s$power) * s$size)
  )
}

rules_design <- function(s) {
  if (s$model == "normal") {
    return(normal_rules(s))
  }
  s$size <- c(s[["expected"]], s[["events"]], s[["person_time"]])
  if (s$model == "conditional-poisson" && !is.null(s[["events"]])) {
    return(event_rules(s))
  }
  if (s$model == "poisson" && s$looks == 0 && is.null(s$groups)) watched_spending(s) else count_rules(s)
}

# As design_figures. Optimal spending also gives its list, and the performance of its randomised test.
rule_figures <- function(s, shares = numeric()) {
  if (identical(s$spending, "optimal")) {
    best <- least_time(modifyList(s, list(size = s[["events"]], rr = s$target)))
    s$spending <- pmin(best$spending * (1 + 1e-7), s$alpha)
    return(c(design_figures(s, shares, rules_design(s)), best))
  }
  sized <- !is.null(s$power) && s$model != "normal"
  design_figures(s, shares, if (sized) sized_design(s, rules_design) else rules_design(s))
}
