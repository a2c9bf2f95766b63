# A look's test under the propensity adjustment, from its analysis. Own, apart from the boundaries of permutation.R, gs_ld.R
# and cssp.R. Needs propensity_analysis.R. `earlier` holds the figures of the earlier looks.

# Rows moved down by `shift`, with the last ones coming first.
rotated <- function(values, shift) values[(seq_len(nrow(values)) - 1 - shift) %% nrow(values) + 1, , drop = FALSE]

# Each draw's statistic at each look so far. `sums` holds each unit's T and R, and its `shift`.
drawn_statistics <- function(units, sums, plan) {
  if (!weighted(plan)) return(pmax(over_root(sums[[1]]$T, sums[[1]]$R), 0)^2)
  draws <- numeric(nrow(sums[[1]]$T))
  vapply(seq_len(ncol(sums[[1]]$T)), function(k) {
    at_look <- function(name) vapply(sums, function(one) rotated(one[[name]], one$shift)[, k], draws)
    combined_score(at_look("T"), at_look("R"), vapply(units, function(unit) unit$sizes[k], 0), iptw_settings(plan))
  }, draws)
}

drawn_test <- function(figures, analysis, plan, earlier, draws) {
  null <- drawn_statistics(analysis$units, draws$sums, plan)
  sizes <- shared_sizes(figures$n_exposed + figures$n_comparator, plan, figures$look)
  later <- averaged_projection(null[, figures$look], sizes, draws$projecting, !weighted(plan))
  decided_among(cbind(null, later), sizes, figures, plan, earlier)
}

# The look that first held each of the `cases`, which come in the order of their events. An earlier look's `new_events` has
# a name for each look of an event and site, and the number that it was the first to hold.
first_holder <- function(cases, earlier) {
  key <- paste(cases$look, cases$site)
  holder <- rep(length(earlier) + 1, nrow(cases))
  for (k in seq_along(earlier)) {
    new <- earlier[[k]]$new_events
    for (name in names(new)) holder[utils::head(which(key == name & holder > length(earlier)), new[[name]])] <- k
  }
  list(look = holder, new_events = as.list(c(table(key[holder > length(earlier)]))))
}

# The cases as intervals.R takes them.
held_cases <- function(cases, earlier) data.frame(look = first_holder(cases, earlier)$look, events = 1, chance = cases$p)

exact_test <- function(figures, cases, holder, plan, earlier, standing) {
  spent <- vapply(earlier, function(one) one$alpha_spent, 0)
  allowed <- cssp_allowed(
    if (figures$final) 1 else figures$information, figures$alpha, setting(plan, "boundary", "spending", "pocock"),
    setting(plan, "boundary", "rho")
  )
  criticals <- vapply(earlier, function(one) min(one$boundary, Inf), 0)
  test <- cssp_test(as_strata(cases), outer(holder, seq_along(earlier), "==") + 0, criticals, spent, allowed, events_needed(plan))
  c(cssp_corrected(test, standing, spent), allowed = if (is.null(standing)) allowed)
}

# Whether the counts are those of the look before.
nothing_new <- function(figures, earlier) {
  counts <- grep("^(n|events|time)_(exposed|comparator)$", names(figures), value = TRUE)
  length(earlier) > 0 && isTRUE(all.equal(figures[counts], earlier[[length(earlier)]][counts], tolerance = 1e-12))
}

# Whether GS LD has tested as many people before, which leaves it no test unless the look is final.
no_more_people <- function(figures, plan, earlier) {
  !figures$final && figures$information - max(tested_shares(earlier, plan), 0) < 1e-6 * figures$information
}

# The look's figures with its test. `draws` holds the units' `sums`, and the uniforms for `projecting`. `standing` is that of
# cssp_corrected().
propensity_test <- function(analysis, plan, earlier, draws, standing = NULL) {
  figures <- placed(analysis$figures, plan, earlier)
  normal <- plan[["method"]] == "gs-ld"
  if (plan[["method"]] == "cssp") {
    holder <- first_holder(analysis$cases, earlier)
    figures$new_events <- holder$new_events
    figures$late_events <- sum(holder$look > analysis$cases$look)
  } else if (figures$events_compared < events_needed(plan)) {
    figures$statistic <- if (normal) NA_real_ else 0
  }
  decided <- if (nothing_new(figures, earlier)) {
    list()
  } else if (plan[["method"]] == "cssp") {
    exact_test(figures, analysis$cases, holder$look, plan, earlier, standing)
  } else if (figures$events_compared < events_needed(plan) || is.na(figures$statistic)) {
    list(p_value = if (figures$final) 1)
  } else if (!normal) {
    drawn_test(figures, analysis, plan, earlier, draws)
  } else if (no_more_people(figures, plan, earlier)) {
    list()
  } else {
    normal_test(figures, plan, earlier)$decided
  }
  utils::modifyList(figures, decided)
}
