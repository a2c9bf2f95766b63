# The self-controlled risk interval design, written from Li, Kulldorff, Russek-Cohen, Kawai and Hua (2015),
# section II. Everything is done the long way: one row a person-day, and glm.
#
# A data frame of cases has the columns day (of the event, from exposure), first and last (the days observed),
# n (the cases that the row stands for), site, and at exposure age (in days) and date (days from 1970-01-01).
# `settings` is the plan's [scri] table.
# "Own" marks a rule that is seqval's own definition, and not the paper's.

within_window <- function(day, window) day >= window[1] & day <= window[2]

# The cases that count, from ages at exposure, at the event and at the end of follow-up: those with an event in either
# window (section II). Own: the rules for incomplete windows.
select_cases <- function(raw, settings) {
  days <- c(seq(settings$risk[1], settings$risk[2]), seq(settings$control[1], settings$control[2]))
  cases <- data.frame(
    site = raw$site, age = raw$exposure, date = raw$date, day = raw$event - raw$exposure,
    first = -raw$exposure, last = ifelse(is.na(raw$end), Inf, raw$end - raw$exposure), n = 1
  )
  counts <- vapply(seq_len(nrow(cases)), function(i) {
    seen <- days[days >= cases$first[i] & days <= cases$last[i]]
    both <- any(within_window(seen, settings$risk)) && any(within_window(seen, settings$control))
    cases$day[i] %in% seen && both && (settings$incomplete == "shorten" || length(seen) == length(days))
  }, logical(1))
  cases[counts, ]
}

person_days <- function(cases, settings) {
  days <- c(seq(settings$risk[1], settings$risk[2]), seq(settings$control[1], settings$control[2]))
  grid <- expand.grid(day = days, case = seq_len(nrow(cases)))
  grid <- grid[grid$day >= cases$first[grid$case] & grid$day <= cases$last[grid$case], ]
  own <- cases[grid$case, ]
  date <- as.POSIXlt(as.Date(own$date + grid$day, origin = "1970-01-01"))
  data.frame(
    case = grid$case, site = as.character(own$site), age = own$age + grid$day,
    month = date$mon + 1, part_of_year = (date$yday + 0.5) / 365.25,
    risk = as.numeric(within_window(grid$day, settings$risk)), events = own$n * (grid$day == own$day)
  )
}

# Own: the lengths of the units, and that a period's rate belongs to its middle.
unit_days <- function(baseline) c(day = 1, week = 7, month = 30.4375, year = 365.25)[[baseline$unit]]

middle_day <- function(age, baseline) (age + 0.5) * unit_days(baseline) - 0.5

# A table's rate on each person-day. Own: how it is read between and beyond its ages.
table_rates <- function(days, rates, baseline) {
  site <- if ("site" %in% baseline$by) days$site else rep("", nrow(days))
  month <- if ("season" %in% baseline$by) days$month else rep(0, nrow(days))
  found <- numeric(nrow(days))
  for (at in split(seq_along(site), list(site, month), drop = TRUE)) {
    own <- rates[rates$site == site[at[1]] & rates$month == month[at[1]], ]
    found[at] <- if (nrow(own) == 1) {
      own$rate
    } else if (baseline$between == "step") {
      approx(own$age, own$rate, floor(days$age[at] / unit_days(baseline)), "constant", rule = 2)$y
    } else {
      approx(middle_day(own$age, baseline), own$rate, days$age[at], rule = 2)$y
    }
  }
  found
}

# The sample's rows and then the person-days, with the curve's terms and a level: a site's, or a case's own.
# The paper's terms are age, its square and site (III.A.1). Own: other degrees, splines and season.
pooled <- function(days, sample, baseline) {
  sample <- sample[ave(sample$events, sample$site, FUN = sum) > 0, ]
  age <- c(middle_day(sample$age, baseline), days$age)
  angle <- 2 * pi * c((sample$month - 0.5) / 12, days$part_of_year)
  terms <- NULL
  if ("age" %in% baseline$by) {
    knots <- unlist(baseline$knots) * unit_days(baseline)
    terms <- if (length(knots)) splines::bs(age, knots = knots, degree = baseline$degree) else poly(age, baseline$degree)
  }
  if ("season" %in% baseline$by) {
    for (k in seq_len(baseline$harmonics)) terms <- cbind(terms, sin(k * angle), cos(k * angle))
  }
  rows <- data.frame(
    events = c(sample$events, days$events), time = c(sample$person_days, rep(1, nrow(days))),
    risk = c(rep(0, nrow(sample)), days$risk), in_sample = seq_along(age) <= nrow(sample),
    level = c(paste("site", sample$site), paste("case", days$case))
  )
  rows$terms <- matrix(terms, nrow(rows))
  rows
}

# glm's standard errors come from the weights before its last step, so it is started again from its answer.
converged_glm <- function(x, y, family, offset, weights = rep(1, length(y))) {
  control <- list(epsilon = 1e-11, maxit = 100)
  fit <- glm.fit(x, y, weights, family = family, offset = offset, control = control, intercept = FALSE)
  if (!fit$converged) stop("glm did not converge")
  glm.fit(x, y, weights, start = fit$coefficients, family = family, offset = offset, control = control, intercept = FALSE)
}

first_se <- function(fit) sqrt(chol2inv(qr.R(fit$qr))[1, 1])

indicators <- function(level) outer(level, unique(level), "==") + 0

# The fitted curve on each person-day, but for a factor that is the same on all of a case's days: the Poisson
# regression of SCRI-f (section II).
fitted_rates <- function(days, sample, baseline) {
  rows <- pooled(days, sample, baseline)
  own <- rows[rows$in_sample, ]
  fit <- converged_glm(cbind(own$terms, indicators(own$level)), own$events, poisson(), log(own$time))
  drop(exp(rows$terms[!rows$in_sample, , drop = FALSE] %*% fit$coefficients[seq_len(ncol(rows$terms))]))
}

# Each case's offset: SCRI-u without a baseline, else SCRI-f or SCRI-g (the three offsets of section II).
case_offsets <- function(cases, settings, sample = NULL, rates = NULL) {
  days <- person_days(cases, settings)
  rate <- rep(1, nrow(days))
  if (!is.null(rates)) rate <- table_rates(days, rates, settings$baseline)
  if (!is.null(sample)) rate <- fitted_rates(days, sample, settings$baseline)
  as.vector(log(rowsum(rate * days$risk, days$case) / rowsum(rate * (1 - days$risk), days$case)))
}

# The chances of 0, 1, 2, ... more successes in trials with the chances p, starting from `mass`.
add_trials <- function(mass, p) {
  for (chance in p) mass <- c(mass * (1 - chance), 0) + c(0, mass * chance)
  mass
}

# Logistic regression with an offset (section II). `deviance` is that of each of the relative risks `at`, less the
# least. Own: the profile and exact limits, and the estimate when all events are in one window.
fixed_analysis <- function(cases, settings, offset, at) {
  y <- as.numeric(within_window(cases$day, settings$risk))
  deviance_at <- function(ratio) -2 * sum(cases$n * plogis((2 * y - 1) * (log(ratio) + offset), log.p = TRUE))
  found <- list(estimate = if (y[1] == 1) Inf else 0, se = NA_real_, least = 0)
  if (any(y != y[1])) {
    fit <- converged_glm(matrix(1, length(y)), y, binomial(), offset, cases$n)
    found <- list(estimate = exp(fit$coefficients[[1]]), se = first_se(fit), least = fit$deviance)
  }
  x <- sum(cases$n * y)
  limit <- function(counts) {
    tail <- function(b) sum(add_trials(1, rep(plogis(b + offset), cases$n))[counts + 1]) - 0.025
    exp(uniroot(tail, c(-50, 50), tol = 1e-12)$root)
  }
  c(found[1:2], list(
    cases = sum(cases$n), in_risk = x, deviance = I(vapply(at, deviance_at, numeric(1)) - found$least),
    exact = c(if (x > 0) limit(x:sum(cases$n)) else 0, if (x < sum(cases$n)) limit(0:x) else Inf)
  ))
}

# SCRI-r: one Poisson regression on the sample and the cases' person-days, with a term for each case (section II).
# Own: with `test`, also the signed root of the deviance against 1 with half a case taken from the risk window.
joint_analysis <- function(cases, settings, sample, at, test = FALSE) {
  rows <- pooled(person_days(cases, settings), sample, settings$baseline)
  x <- cbind(rows$terms, indicators(rows$level))
  held <- function(ratio, kept = TRUE) {
    offset <- log(rows$time) + rows$risk * log(ratio)
    converged_glm(x[kept, , drop = FALSE], rows$events[kept], poisson(), offset[kept])$deviance
  }
  y <- within_window(cases$day, settings$risk)
  if (any(y != y[1])) {
    fit <- converged_glm(cbind(rows$risk, x), rows$events, poisson(), log(rows$time))
    found <- list(estimate = exp(fit$coefficients[[1]]), se = first_se(fit), least = fit$deviance)
  } else {
    # In the limit the window without events is fitted perfectly, and adds nothing to the deviance.
    found <- list(estimate = if (y[1]) Inf else 0, se = NA_real_, least = held(1, rows$in_sample | rows$risk == y[1]))
  }
  root <- -Inf
  if (test && any(y)) {
    best <- optimize(function(b) held(exp(b)) + b, c(-12, 12), tol = 1e-6)
    root <- sign(best$minimum) * sqrt(max(held(1) - best$objective, 0))
  }
  c(found[1:2], list(
    root = root, cases = sum(cases$n), in_risk = sum(cases$n * y), deviance = I(vapply(at, held, numeric(1)) - found$least)
  ))
}

# Own: the exact sequential test, for the paper has one analysis only.
# Case i joins at look[i]; a critical count of NA is a look that cannot signal.
# Gives the alpha spent by each look and, at the last, the p-value of `observed` and the least count that
# keeps alpha within `target`.
sequential_test <- function(offset, look, critical, observed, target) {
  mass <- 1
  spent <- 0
  for (k in seq_along(critical)) {
    mass <- add_trials(mass, plogis(offset[look == k]))
    count <- seq_along(mass) - 1
    error <- spent[k] + rev(cumsum(rev(mass)))
    stops <- !is.na(critical[k]) & count >= critical[k]
    spent[k + 1] <- spent[k] + sum(mass[stops])
    mass[stops] <- 0
  }
  list(alpha_spent = I(spent[-1]), p_value = error[observed + 1], least = count[error <= target * (1 + 1e-12)][1])
}

# The spending functions of Cook et al. (2011), I.B.3.a.
spending_target <- function(fraction, alpha, spending, rho) {
  switch(spending,
    pocock = alpha * log(1 + (exp(1) - 1) * fraction),
    "obrien-fleming" = 2 * pnorm(qnorm(1 - alpha / 2) / sqrt(fraction), lower.tail = FALSE),
    power = alpha * fraction^rho
  )
}
