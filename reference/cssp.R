# CSSP, written from the formulas of Cook et al. (2011), I.B.3.c, with exact sums in place of its simulation.
# A distribution is a vector of the probabilities of 0, 1, 2, ...
# A table of strata has the listing's columns: look, strata, subj_*, exp_* and evt_*, for doi and cmp.
# "Own" marks a rule that is seqval's own definition, and not the report's.

# People have entry_look, stratum, exposed, event and n; with chronic exposure, entry and follow_up too.
# Each period gets what its look sees, less what the look before saw (I.B.3.c). The day of entry counts as a day.
cssp_strata <- function(people, look_days) {
  seen <- function(look) {
    inside <- people$entry_look <= look
    if (is.null(people$follow_up) || look == 0) {
      return(cbind(inside, inside, inside * people$event) * people$n)
    }
    elapsed <- look_days[look] - people$entry + 1
    cbind(inside, inside * pmin(people$follow_up, elapsed), inside * people$event * (people$follow_up <= elapsed)) *
      people$n
  }
  rows <- lapply(seq_along(look_days), function(look) {
    new <- seen(look) - seen(look - 1)
    sums <- rowsum(cbind(new * people$exposed, new * (1 - people$exposed)), people$stratum)
    colnames(sums) <- c("subj_doi", "exp_doi", "evt_doi", "subj_cmp", "exp_cmp", "evt_cmp")
    data.frame(look = look, strata = rownames(sums), sums, row.names = NULL)
  })
  do.call(rbind, rows)
}

# Sites' tables have a row for each look, stratum and arm, with n, time and events.
cssp_from_sites <- function(rows) {
  counts <- as.matrix(rows[c("n", "time", "events")])
  by_arm <- cbind(counts * rows$exposed, counts * (1 - rows$exposed))
  colnames(by_arm) <- c("subj_doi", "exp_doi", "evt_doi", "subj_cmp", "exp_cmp", "evt_cmp")
  aggregate(by_arm, list(look = rows$look, strata = rows$stratum), sum)
}

# The spending functions of I.B.3.a.
cssp_allowed <- function(fraction, alpha, spending, rho) {
  if (fraction >= 1) {
    return(alpha)
  }
  switch(spending,
    "pocock" = alpha * log(1 + (exp(1) - 1) * fraction),
    "obrien-fleming" = 2 * pnorm(qnorm(alpha / 2) / sqrt(fraction)),
    "power" = alpha * fraction^rho
  )
}

# Steps 1 and 2: a stratum's exposed events in a period are binomial, with the exposed share of its time.
add_binomials <- function(mass, events, shares) {
  for (k in which(events > 0 & shares > 0)) {
    total <- numeric(length(mass) + events[k])
    for (j in 0:events[k]) {
      total[j + seq_along(mass)] <- total[j + seq_along(mass)] + mass * dbinom(j, events[k], shares[k])
    }
    mass <- total
  }
  mass
}

at_least <- function(mass, count) sum(mass[seq_along(mass) - 1 >= count])

# One look's test. `held` has a column for each earlier look: the events that it was the first to hold, for each
# row of `strata`. `criticals` (Inf for none) and `spent` (cumulative) are those looks' own, and stand.
#
# These are Steps 3 and 4, with the p-value of the report's listing (IV.B.1). Own: a look removes only the counts that
# signal, and carries the rest of its alpha forward, where Step 4 removes all that it was allowed. Also `min_events`,
# and the rules for late and revised data.
cssp_test <- function(strata, held, criticals, spent, allowed, min_events) {
  left <- strata$evt_doi + strata$evt_cmp
  shares <- ifelse(left > 0, strata$exp_doi / (strata$exp_doi + strata$exp_cmp), 0)
  mass <- 1
  used <- 0
  for (look in seq_along(criticals)) {
    events <- pmin(held[, look], left)
    left <- left - events
    mass <- add_binomials(mass, events, shares)
    # The look stops the counts that reach its critical count, highest first, up to the alpha that it recorded.
    budget <- spent[look] - used
    for (i in rev(which(seq_along(mass) - 1 >= criticals[look]))) {
      taken <- min(mass[i], max(budget, 0))
      mass[i] <- mass[i] - taken
      budget <- budget - taken
    }
    used <- spent[look]
  }
  mass <- add_binomials(mass, left, shares)
  counts <- seq_along(mass) - 1
  within <- used + rev(cumsum(rev(mass))) <= allowed * (1 + 1e-12)
  critical <- min(counts[within & counts >= min_events], Inf)
  observed <- sum(strata$evt_doi)
  list(
    statistic = observed, boundary = critical, alpha_spent = used + at_least(mass, critical),
    p_value = min(used + at_least(mass, observed), 1), signal = observed >= critical
  )
}

# Own: the common ratio makes the expected exposed events equal the observed; its limits leave 0.025 in each tail.
# (glm with these offsets can run off to infinity from its own start.)
cssp_estimate <- function(strata) {
  s <- strata[strata$evt_doi + strata$evt_cmp > 0 & strata$exp_doi > 0 & strata$exp_cmp > 0, ]
  if (nrow(s) == 0) {
    return(list(estimate = NA_real_, ci_lower = NA_real_, ci_upper = NA_real_))
  }
  events <- s$evt_doi + s$evt_cmp
  offsets <- log(s$exp_doi / s$exp_cmp)
  cases <- sum(s$evt_doi)
  solve_for <- function(gap) {
    exp(uniroot(function(b) gap(plogis(b + offsets)), c(-1, 1), extendInt = "upX", tol = 1e-11)$root)
  }
  limit <- function(count, level) solve_for(function(p) at_least(add_binomials(1, events, p), count) - level)
  none <- cases == 0
  every <- cases == sum(events)
  estimate <- if (none) 0 else if (every) Inf else solve_for(function(p) sum(events * p) - cases)
  list(
    estimate = estimate, ci_lower = if (none) 0 else limit(cases, 0.025),
    ci_upper = if (every) Inf else limit(cases + 1, 0.975)
  )
}

# A look's share of the planned size: `sizes` if given, else the people so far. The listing (IV.B.1) has the
# same ratio. Own: the last planned look has it all.
cssp_fraction <- function(strata, look, planned_looks, max_n, sizes) {
  if (look == planned_looks) {
    return(1)
  }
  (if (length(sizes)) sizes[look] else sum(strata$subj_doi + strata$subj_cmp)) / max_n
}

# Own: a corrected count is set against the `standing` critical count of the last test, if any, and spends no alpha.
cssp_corrected <- function(test, standing, spent) {
  if (!length(standing)) return(test)
  test[c("boundary", "alpha_spent", "signal")] <- list(standing, max(spent), test$statistic >= standing)
  if (test$signal) test$p_value <- max(spent)
  test
}

# A stored look. `first_held` has the rows by, look, strata and events: look `by` first held these events.
cssp_look <- function(strata, first_held, criticals, spent, planned_looks, max_n, sizes, alpha, spending, rho,
                      min_events, standing = NULL) {
  held <- matrix(0, nrow(strata), length(criticals))
  row <- match(paste(first_held$look, first_held$strata), paste(strata$look, strata$strata))
  for (i in which(!is.na(row))) held[row[i], first_held$by[i]] <- first_held$events[i]
  fraction <- cssp_fraction(strata, length(criticals) + 1, planned_looks, max_n, sizes)
  allowed <- cssp_allowed(fraction, alpha, spending, rho)
  test <- cssp_test(strata, held, criticals, spent, allowed, min_events)
  c(cssp_corrected(test, standing, spent), cssp_estimate(strata))
}

# A whole study on data that are never revised, up to its first signal or its end.
cssp_study <- function(strata, planned_looks, max_n, sizes, alpha, spending, rho, min_events) {
  results <- NULL
  for (look in seq_len(max(strata$look))) {
    seen <- strata[strata$look <= look, ]
    held <- outer(seen$look, seq_len(look - 1), "==") * (seen$evt_doi + seen$evt_cmp)
    fraction <- cssp_fraction(seen, look, planned_looks, max_n, sizes)
    criticals <- ifelse(is.na(results$boundary), Inf, results$boundary)
    allowed <- cssp_allowed(fraction, alpha, spending, rho)
    result <- cssp_test(seen, held, criticals, results$alpha_spent, allowed, min_events)
    if (!any(seen$look == look & seen$exp_doi + seen$exp_cmp > 0)) { # own: nothing new, no test
      result[c("boundary", "p_value", "signal", "alpha_spent")] <- list(NA, NA, FALSE, max(results$alpha_spent, 0))
    }
    results <- rbind(results, data.frame(c(result, cssp_estimate(seen))))
    if (result$signal || fraction >= 1) break
  }
  results[c("boundary", "p_value")] <- lapply(results[c("boundary", "p_value")], as.numeric)
  results
}
