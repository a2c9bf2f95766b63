# A stored Poisson or binomial look under a protocol's own rules, from the definitions in docs/protocol-rules.md. The
# earlier looks are taken as they were recorded. Needs protocol_rules.R and counts.R, and what those need.

at_most <- function(mass, count) if (is.na(count)) 0 else sum(mass[seq_along(mass) <= count + 1])

last_count <- function(holds) rev(which(holds))[1] - 1

# As null_distribution, where earlier looks may also have stopped at low counts.
null_between <- function(advance, earlier) {
  below <- diff(c(0, earlier$lower_alpha_spent))
  above <- diff(c(0, earlier$alpha_spent)) - below
  mass <- 1
  for (k in seq_len(nrow(earlier))) {
    mass <- remove_signals(advance(mass, k), earlier$critical[k], above[k])
    mass <- rev(remove_signals(rev(mass), length(mass) - 1 - earlier$lower[k], below[k]))
  }
  advance(mass, nrow(earlier) + 1)
}

# Which entry of a list a look takes, and whether the look is the last.
place_in_plan <- function(plan, look, size) {
  if (!length(plan$days) && length(c(plan$sizes, plan$every))) {
    entry <- max(length(later_sizes(plan, look, 0)) - length(later_sizes(plan, look, size)), 1)
    ended <- size >= plan$max_n * (1 - 1e-9)
    return(list(entry = if (ended) length(later_sizes(plan, look, 0)) else entry, final = ended || look == 1000))
  }
  planned <- c(length(plan$days), plan$entries, 1000)
  list(entry = look, final = size >= plan$max_n * (1 - 1e-9) || look == planned[planned > 0][1])
}

# Each side's cumulative alpha at this `place`. A final look has all that the plan spends.
side_limits <- function(s, place, share) {
  if (is.null(s$spending)) s$spending <- "pocock"
  allowed <- allowed_by_side(s, if (place$final) 1 else share)
  vapply(allowed, function(side) side[if (place$final) length(side) else min(place$entry, length(side))], 0)
}

# As count_look. `plan$rule` holds the plan's [boundary], and `model` also has its `expected` count and `deficit(counts)`.
rule_look <- function(model, plan, earlier, size) {
  s <- plan$rule
  place <- place_in_plan(plan, nrow(earlier) + 1, size)
  below <- max(0, earlier$lower_alpha_spent)
  used <- c(max(0, earlier$alpha_spent) - below, below)
  signed <- function(counts) model$llr(counts) - if (sided(s)) model$deficit(counts) else 0
  last <- tail(earlier[!is.na(earlier$boundary), ], 1)
  stale <- nrow(last) == 1 && isTRUE(all.equal(model$extent, last$extent, tolerance = 1e-12))
  result <- list(
    statistic = if (model$extent > 0) signed(model$observed) else NA_real_, boundary = NA_real_,
    critical_count = NA_real_, alpha_spent = sum(used), p_value = NA_real_, signal = FALSE, final = place$final,
    lower_boundary = NA_real_, lower_count = NA_real_, lower_alpha_spent = if (sided(s)) below else NA_real_,
    own_p_value = NA_real_, falls = FALSE
  )
  waiting <- !place$final && ((size == 0 && !identical(plan$unit, "events")) || size < plan$start * (1 - 1e-9))
  if (model$extent == 0 || waiting || (stale && model$observed == last$count)) return(result)

  mass <- null_between(model$advance, earlier)
  counts <- seq_along(mass) - 1
  stated <- c(NA, NA)
  if (stale) {
    stops <- cbind(counts >= last$critical, counts <= last$lower)
    stated <- c(last$boundary, last$lower_boundary)
  } else if (!is.null(s$p_threshold)) {
    alone <- Reduce(model$advance, seq_len(nrow(earlier) + 1), 1)
    own <- cbind(rev(cumsum(rev(alone))), cumsum(alone)) - isTRUE(s$mid_p) * alone / 2
    result$own_p_value <- if (model$observed < length(alone)) min(own[model$observed + 1, seq_len(1 + sided(s))]) else 0
    stops <- own < s$p_threshold
  } else if (!is.null(s$thresholds)) {
    given <- vapply(thresholds_by_side(s, max(plan$entries, 1)), function(side) side[min(place$entry, length(side))], 0)
    if (identical(s$threshold_scale, "count")) {
      stops <- cbind(counts >= given[1], counts <= given[2])
    } else {
      stops <- cbind(model$llr(counts) >= given[1], model$deficit(counts) >= given[2])
      stated <- given * c(1, -1)
    }
  } else {
    limit <- side_limits(s, place, size / plan$max_n) * (1 + 1e-12)
    stops <- cbind(used[1] + rev(cumsum(rev(mass))) <= limit[1] & limit[1] > 0, used[2] + cumsum(mass) <= limit[2] & limit[2] > 0)
  }
  upper <- first_count(stops[, 1] & counts > model$expected + 1e-9 & counts >= plan$min_events)
  lower <- if (sided(s)) last_count(stops[, 2] & counts < model$expected - 1e-9) else NA_real_

  # A stated boundary is shown where it parts the counts that signal from the others.
  shown <- function(count, step, stated) {
    if (is.na(count)) return(step * Inf)
    parts <- isTRUE(step * signed(count - step) < step * stated && step * stated <= step * signed(count))
    unname(if (parts) stated else signed(count))
  }
  tails <- used + c(at_least(mass, model$observed), at_most(mass, model$observed))
  result$falls <- isTRUE(model$observed <= lower)
  if (sided(s)) {
    result[c("lower_boundary", "lower_count")] <- list(shown(lower, -1, stated[2]), lower)
    result$lower_alpha_spent <- below + at_most(mass, lower)
  }
  modifyList(result, list(
    boundary = shown(upper, 1, stated[1]), critical_count = upper,
    alpha_spent = sum(used) + at_least(mass, upper) + at_most(mass, lower),
    p_value = sequential_p(s, tails[1], tails[2]), signal = isTRUE(model$observed >= upper) || result$falls
  ))
}

# The look of `plan`, with or without a rule; its mid-p limits; and with `interval`, those that allow for stopping.
stored_look <- function(periods, historical, plan, earlier, interval) {
  s <- plan$rule
  seen <- NULL
  decide <- function(model, ...) {
    seen <<- model
    (if (plan$has_rule) rule_look else count_look)(model, ...)
  }
  poisson <- s$method == "poisson"
  result <- if (poisson) poisson_look(periods, historical, plan, earlier, decide) else binomial_look(periods, plan, earlier, decide)
  observed <- seen$observed
  z <- if (!poisson) rep(periods$ratio, periods$cases + periods$controls)
  if (plan$limits == "mid-p" && !is.na(result$ratio[1])) {
    under <- function(ratio) if (poisson) dpois(0:observed, ratio * seen$extent / plan$null_ratio) else cases_mass(z, ratio)
    mid <- function(ratio) rep(at_most(under(ratio), observed) - under(ratio)[observed + 1] / 2, 2)
    result$ratio[2:3] <- stagewise_ratios(mid, 0.025)[2:3]
  }
  if (!interval) return(result)

  extents <- c(earlier$extent, seen$extent)
  ranks <- if (poisson) {
    steps <- diff(c(0, extents_of(earlier, seen$extent))) / plan$null_ratio
    function(ratio) {
      advance <- function(mass, k) add_counts(mass, dpois(seq_along(mass) - 1, ratio * steps[k]))
      count_ranks(advance, observed, cumsum(steps), earlier$critical, earlier$lower)
    }
  } else {
    cases <- data.frame(look = look_holding(seq_along(z), extents), events = 1, chance = 1 / (1 + z))
    binomial_ranks(observed, cases, earlier$critical, earlier$lower)
  }
  tails <- limit_tails(s)
  found <- stagewise_ratios(ranks, tails[1])
  if (tails[2] != tails[1]) found[3] <- stagewise_ratios(ranks, tails[2])[3]
  result$sequential <- on_the_tests_side(found, result, s, plan$null_ratio)
  result
}

# Own: after revised data a limit may disagree with the test, and is then moved to the null.
on_the_tests_side <- function(found, look, s, null) {
  above_alpha <- isTRUE(look$p_value > s$alpha)
  signals <- look$signal && !(above_alpha && fixed_rule(s))
  if (signals && isTRUE(look$falls)) return(pmin(found, min(found[3], null * (1 - 1e-9))))
  if (!signals && above_alpha && sided(s)) found[3] <- max(found[3], null)
  beside_the_test(found, null, signals, look$p_value, s$alpha)
}
