# Sequential designs from their definitions: Kulldorff et al. (2011), Li and Kulldorff (2010), Lan and DeMets (1983),
# and Kittelson and Emerson (1999). `s` holds a design's settings, under the names of `seqval design`'s options.

omega_of <- function(s) switch(as.character(s$shape), pocock = 0.5, "obrien-fleming" = 0, as.numeric(s$shape))

spendable <- function(s, share) {
  share <- pmin(share, 1)
  switch(s$spending,
    pocock = s$alpha * log(1 + (exp(1) - 1) * share),
    "obrien-fleming" = 2 * pnorm(qnorm(s$alpha / 2) / sqrt(share)),
    power = s$alpha * share^s$rho
  )
}

xlog <- function(x, y) ifelse(x == 0, 0, x * log(x / y))
split_llr <- function(count, total, share) {
  ifelse(count > total * share, xlog(count, total * share) + xlog(pmax(total - count, 0), total * (1 - share)), 0)
}

# A count's statistic at a time, and the chance that it grows by `more` from `count` between two times.
count_model <- function(s) {
  switch(s$model,
    poisson = list(
      llr = function(count, time) ifelse(count > time, time - count + xlog(count, time), 0),
      step = function(more, count, from, to, rr) dpois(more, rr * (to - from))
    ),
    binomial = list(
      llr = function(count, time) ifelse(count > time, -1, split_llr(pmin(count, time), time, 1 / (1 + s$z))),
      step = function(more, count, from, to, rr) dbinom(more, to - from, rr / (rr + s$z))
    ),
    "conditional-poisson" = list(
      llr = function(count, time) split_llr(count, count + s$historical_events, time / (1 + time)),
      # The historical mean is gamma, so given the count so far the next ones are negative binomial.
      step = function(more, count, from, to, rr) {
        shape <- s$historical_events + c(liberal = 0, conservative = 1)[[s$inference]] + count
        dnbinom(more, shape, (1 + rr * from) / (1 + rr * to))
      }
    )
  )
}

# The chances of each count below `critical` at the time `to`, from those of the open studies at `from`.
advance <- function(model, open, from, to, critical, rr) {
  counts <- seq_along(open) - 1
  drop(open %*% outer(counts, seq_len(critical) - 1, function(a, b) model$step(b - a, a, from, to, rr)))
}

# A rule signals if the count has reached critical[k] by times[k]. This is the chance that it first does so there.
stops <- function(model, rule, rr, by = Inf) {
  times <- c(0, pmin(rule$times, by))
  open <- 1
  vapply(seq_along(rule$critical), function(k) {
    before <- sum(open)
    open <<- advance(model, open, times[k], times[k + 1], rule$critical[k], rr)
    before - sum(open)
  }, 0)
}

# The latest times at which these counts reach their boundaries.
deadlines <- function(model, counts, boundaries) {
  low <- rep(-40, length(counts))
  for (width in 50 / 2^(1:52)) low <- low + width * (model$llr(counts, exp(low + width)) >= boundaries)
  exp(low)
}

MOST <- 60 # no design here needs more events to signal

# The rule of the critical value `value`. `marks` are its tests on the design's own scale.
rule_of <- function(s, model, value) {
  least_count <- function(time, bound) {
    which(model$llr(1:MOST, time) >= bound & 1:MOST >= s$min_events)[1]
  }
  if (is.null(s$marks)) { # watched without pause up to a time, under a flat boundary
    counts <- s$min_events:least_count(s$size, value)
    times <- pmin(deadlines(model, counts, value), s$size)
    return(list(times = times[times >= s$start], critical = counts[times >= s$start]))
  }
  boundaries <- value * (s$marks / s$size)^(2 * omega_of(s) - 1)
  if (s$at_events) {
    return(list(times = cummax(deadlines(model, s$marks, boundaries)), critical = s$marks, boundaries = boundaries))
  }
  counts <- mapply(least_count, s$marks, boundaries)
  list(times = s$marks, critical = ifelse(is.na(counts), s$marks + 1, counts), boundaries = boundaries)
}

# The least value that holds alpha, rounded as the R package Sequential rounds it.
least_value <- function(s, model) {
  excess <- function(value) sum(stops(model, rule_of(s, model, value), 1)) - s$alpha
  if (is.null(s$marks) || s$at_events) {
    found <- uniroot(excess, c(0.5, 8), tol = 1e-11)
    jumps <- abs(found$f.root) > 1e-8
    return(if (jumps) ceiling(found$root * 1e6) / 1e6 else found$root)
  }
  shape <- (s$marks / s$size)^(2 * omega_of(s) - 1)
  attained <- sort(unique(c(t(outer(1:MOST, s$marks, model$llr)) / shape)))
  attained <- attained[attained > 0 & attained < 12]
  low <- 1
  for (width in 2^(12:0)) {
    if (low + width <= length(attained) && excess(attained[low + width] - 1e-10) > 0) low <- low + width
  }
  if (s$model == "binomial") (floor(attained[low] * 1e5) + 1) / 1e5 else attained[low] + 1e-6
}

spending_rule <- function(s, model) {
  rule <- list(times = numeric(), critical = numeric())
  for (time in s$marks) {
    rule$times <- c(rule$times, time)
    with_count <- function(count) modifyList(rule, list(critical = c(rule$critical, count)))
    holds <- function(count) sum(stops(model, with_count(count), 1)) <= spendable(s, time / s$size)
    rule <- with_count(Find(holds, s$min_events:MOST))
  }
  c(rule, list(boundaries = model$llr(rule$critical, rule$times)))
}

# The mean time at which a continuous watch ends: the integral of the chance that it is still open.
watched_length <- function(s, model, rule, rr) {
  times <- c(0, rule$times)
  open <- 1
  total <- s$start
  for (k in seq_along(rule$critical)) {
    at <- function(time) advance(model, open, times[k], time, rule$critical[k], rr)
    still_open <- Vectorize(function(time) sum(at(time)))
    total <- total + integrate(still_open, max(times[k], s$start), times[k + 1], rel.tol = 1e-10)$value
    open <- at(times[k + 1])
  }
  total
}

count_design <- function(s) {
  model <- count_model(s)
  s$size <- c(s[["expected"]], s[["events"]], s[["person_time"]])
  s$at_events <- s$model == "conditional-poisson" && !is.null(s[["events"]])
  listed <- s$looks > 0 || !is.null(s$groups)
  marks <- if (s$looks > 0) s$size * (1:s$looks) / s$looks else cumsum(s$groups)
  if (!is.null(s[["events"]])) marks <- if (listed) floor(marks + 1e-9) else 1:s$size
  if (length(marks)) s$marks <- marks[marks >= max(s$start, s$at_events * s$min_events)]
  if (is.null(s$spending)) {
    value <- if (is.null(s$critical_value)) least_value(s, model) else s$critical_value
    rule <- rule_of(s, model, value)
  } else {
    rule <- spending_rule(s, model)
    value <- tail(rule$boundaries, 1)
  }
  possible <- s$model != "binomial" | rule$critical <= rule$times
  list(
    size = s$size, critical_value = value,
    looks = if (listed) data.frame(
      size = s$marks, boundary = ifelse(possible, rule$boundaries, NA),
      critical_count = ifelse(possible & !s$at_events, rule$critical, NA_real_),
      alpha_spent = cumsum(stops(model, rule, 1)), person_time_ratio = if (s$at_events) rule$times else NA_real_
    ),
    signalled = function(rr, by = s$size) {
      if (is.null(s$marks)) (by >= s$start) * sum(stops(model, rule, rr, by)) else sum(stops(model, rule, rr)[s$marks <= by])
    },
    length = function(rr) {
      if (is.null(s$marks)) watched_length(s, model, rule, rr) else s$size - sum(stops(model, rule, rr) * (s$size - s$marks))
    }
  )
}

# The chance that a Brownian motion with this drift first crosses at each look, by Simpson's rule.
crossings <- function(information, boundaries, drift = 0, points = 241) {
  times <- c(0, information)
  grid <- 0
  open <- 1
  vapply(seq_along(boundaries), function(k) {
    step <- times[k + 1] - times[k]
    top <- boundaries[k] * sqrt(times[k + 1])
    crossed <- sum(open * pnorm(top, grid + drift * step, sqrt(step), lower.tail = FALSE))
    if (k < length(boundaries)) {
      to <- seq(-6.5 * sqrt(times[k + 1]), top, length.out = points)
      weights <- c(1, rep_len(c(4, 2), points - 2), 1) * (to[2] - to[1]) / 3
      open <<- drop(dnorm(outer(to, grid + drift * step, "-"), 0, sqrt(step)) %*% open) * weights
      grid <<- to
    }
    crossed
  }, 0)
}

normal_design <- function(s) {
  information <- if (s$looks > 0) (1:s$looks) / s$looks else s$information
  last <- length(information)
  root <- function(excess) uniroot(excess, c(0.5, 7), tol = 1e-11)$root
  if (is.null(s$spending)) {
    shape <- (information / information[last])^(omega_of(s) - 0.5)
    boundaries <- shape * root(function(value) sum(crossings(information, value * shape)) - s$alpha)
  } else {
    allowed <- spendable(s, if (isTRUE(s$final)) replace(information, last, 1) else information)
    boundaries <- numeric()
    for (k in 1:last) {
      boundaries[k] <- root(function(value) sum(crossings(information, c(boundaries, value))) - allowed[k])
    }
  }
  events <- s[["events"]]
  if (!is.null(s$power)) {
    # With n events, of which a share p is exposed under the null, the log ratio has the variance 1 / (n p (1 - p)).
    drift <- root(function(drift) sum(crossings(information, boundaries, drift)) - s$power)
    events <- ceiling((drift / log(s$rr[1]))^2 / (1 / (1 + s$z) * (1 - 1 / (1 + s$z))))
  }
  if (is.null(events)) events <- 1
  marks <- information * events
  first <- function(rr) crossings(information, boundaries, log(rr) * sqrt(events * s$z) / (1 + s$z))
  list(
    size = marks[last], critical_value = boundaries[last],
    looks = data.frame(size = marks, boundary = boundaries, critical_count = NA_real_, alpha_spent = cumsum(first(1))),
    signalled = function(rr, by = Inf) sum(first(rr)[marks <= by]),
    length = function(rr) marks[last] - sum(first(rr) * (marks[last] - marks))
  )
}

# The design of the least size that has the power: a root in the expected count, or the fewest events.
sized_design <- function(s, build = count_design) {
  shortfall <- function(made) s$power - made$signalled(s$rr[1])
  of_size <- function(name, size) build(modifyList(s, setNames(list(size), name)))
  if (s$model == "poisson") {
    if (s$start > 0 && shortfall(made <- of_size("expected", s$start)) <= 0) {
      return(made)
    }
    return(of_size("expected", uniroot(function(size) shortfall(of_size("expected", size)), s$within, tol = 1e-8)$root))
  }
  for (events in seq(s$within[1], s$within[2], by = max(s$looks, 1))) {
    if (shortfall(made <- of_size("events", events)) <= 0) {
      stopifnot(events > s$within[1])
      return(made)
    }
  }
  stop("No size within the range has the power.")
}

# Every figure of a design: at the relative risks s$rr, and its alpha spent by these shares of its size.
design_figures <- function(s, shares = numeric(), made = NULL) {
  if (is.null(made)) {
    made <- if (s$model == "normal") normal_design(s) else if (is.null(s$power)) count_design(s) else sized_design(s)
  }
  risks <- as.numeric(s$rr)
  power <- vapply(risks, made$signalled, 0)
  length <- vapply(risks, made$length, 0)
  list(
    size = made$size, critical_value = made$critical_value, attained_alpha = made$signalled(1), looks = made$looks,
    performance = data.frame(
      relative_risk = risks, power = power, time_to_signal = (length - (1 - power) * made$size) / power, length = length
    ),
    spent = I(vapply(shares * made$size, made$signalled, 0, rr = 1))
  )
}
