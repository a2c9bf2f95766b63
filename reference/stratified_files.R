# Whole CSSP and GS LRT studies from raw files. Both need raw_files.R, count_study.R and count_files.R; CSSP needs
# cssp.R, and GS LRT needs counts.R, binomial.R, gs_lrt.R and matching.R.

entrants <- function(paths, plan) transform(raw_people(paths, plan), entry_look = block, exposed = exposed == 1, n = 1)

# The table of strata as look `look` sees it, with each stratum's site.
cssp_extract <- function(paths, plan, look) {
  if (is.null(plan$columns)) {
    names <- c("look", "strata", outer(c("subj", "exp", "evt"), c("doi", "cmp"), paste, sep = "_"))
    strata <- read_named(paths, plan, setNames(names, names), "strata")
    return(cbind(strata[strata$look <= look, ], site = ""))
  }
  people <- entrants(paths, plan)
  people$stratum <- do.call(paste, c(people[c("site", plan$columns$confounders)], sep = "/"))
  strata <- cssp_strata(people, cutoffs(plan)[seq_len(look)])
  cbind(strata, site = people$site[match(strata$strata, people$stratum)])
}

cssp_counts <- function(strata, timed) {
  columns <- c(n = "subj", events = "evt", time = if (timed) "exp")
  sums <- colSums(strata[c(paste0(columns, "_doi"), paste0(columns, "_cmp"))])
  c(as.list(setNames(sums, outer(names(columns), c("exposed", "comparator"), paste, sep = "_"))), cssp_estimate(strata))
}

strata_tally <- function(strata, through) {
  measures <- grep("_", names(strata), value = TRUE)
  strata <- strata[strata$look <= through, ]
  where <- sprintf("Look %d, stratum %s", strata$look, strata$strata)
  setNames(unlist(strata[measures]), outer(where, measures, paste, sep = ", "))
}

cssp_from_files <- function(deliveries, plan) {
  settings <- count_plan(plan)
  spending <- setting(plan, "boundary", "spending", "pocock")
  timed <- is.null(plan$columns) || !is.null(plan$columns$follow_up)
  looks <- first_held <- list()
  before <- NULL
  while (!any(before$signal, before$final)) {
    k <- length(looks) + 1
    strata <- cssp_extract(deliveries[[min(k, length(deliveries))]], plan, k)
    events <- setNames(strata$evt_doi + strata$evt_cmp, paste(strata$look, strata$strata))
    time <- strata$exp_doi + strata$exp_cmp
    # An event stays with the look that first held it.
    held <- matrix(0, nrow(strata), k - 1)
    for (j in seq_len(k - 1)) held[, j] <- pmin(pmax(first_held[[j]][names(events)], 0, na.rm = TRUE), events - rowSums(held))
    first_held[[k]] <- events - rowSums(held)
    size <- if (length(settings$sizes)) settings$sizes[k] else sum(strata$subj_doi + strata$subj_cmp)
    final <- size >= settings$max_n || k == max(length(settings$days), length(settings$sizes))
    allowed <- cssp_allowed(if (final) 1 else size / settings$max_n, settings$alpha, spending, settings$rho)
    criticals <- vapply(looks, function(look) min(look$boundary, Inf), 0)
    test <- cssp_test(strata, held, criticals, vapply(looks, `[[`, 0, "alpha_spent"), allowed, settings$min_events)
    if (!any(time[strata$look == k] > 0) && !any(first_held[[k]] > 0)) {
      test <- list(statistic = test$statistic, alpha_spent = before$alpha_spent, signal = FALSE)
      allowed <- NULL
    }
    informative <- events > 0 & strata$exp_doi > 0 & strata$exp_cmp > 0
    sites <- natural_levels(setdiff(strata$site[time > 0], ""))
    looks[[k]] <- before <- c(test, cssp_counts(strata, timed), list(
      day = settings$days[k], final = final, size = size, allowed = allowed,
      expected = sum((events * strata$exp_doi / time)[time > 0]),
      cases = subset(data.frame(
        look = rep(1:k, each = nrow(strata)), events = c(held, first_held[[k]]), chance = strata$exp_doi / time, row.names = NULL
      ), events > 0),
      sites = lapply(sites, function(site) c(site = site, cssp_counts(strata[strata$site == site, ], timed))),
      periods = unname(rowsum(cbind(time > 0, informative, events, events * informative), strata$look)),
      revisions = if (k > 1 && is.null(plan$columns)) changed_counts(tally, strata_tally(strata, k - 1))
    ))
    tally <- strata_tally(strata, k)
  }
  looks
}

# The table of periods in a site's packet, with chronic exposure.
cssp_periods <- function(path, plan, look) {
  strata <- cssp_extract(path, plan, look)
  labels <- data.frame(do.call(rbind, strsplit(strata$strata, "/")))
  names(labels) <- c("site", paste0("confounder:", plan$columns$confounders))
  rows <- do.call(rbind, Map(function(exposed, arm) {
    counts <- setNames(strata[paste0(c("subj_", "exp_", "evt_"), arm)], c("n", "time", "events"))
    cbind(labels, look = strata$look, exposed = exposed, counts)
  }, c(FALSE, TRUE), c("cmp", "doi")))
  ranks <- lapply(unname(rows[names(labels)]), function(level) match(level, natural_levels(level)))
  rows <- rows[do.call(order, c(list(rows$look), ranks)), ]
  rows[rows$time > 0, ]
}

matched_counts <- function(groups) {
  with(groups, list(
    n_exposed = sum(exposed), n_comparator = sum(comparators),
    events_exposed = sum(events_exposed), events_comparator = sum(events_comparator)
  ))
}

matched_ratio <- function(groups) {
  groups <- groups[groups$events_exposed + groups$events_comparator > 0, ]
  events <- groups$events_exposed + groups$events_comparator
  under <- function(ratio) sum_of(Map(exposed_mass, groups$exposed, groups$comparators, events, ratio))
  possible <- c(sum(pmax(events - groups$comparators, 0)), sum(pmin(events, groups$exposed)))
  setNames(as.list(exact_ratio(sum(groups$events_exposed), under, possible)), c("estimate", "ci_lower", "ci_upper"))
}

matching_days <- function(plan) setting(plan, "matching", "period", if (isTRUE(plan[["format"]] == 2)) 28 else 0)

# Within a look, people are matched on these columns of `matching_entrants`.
matched_on <- function(plan) c("site", plan$columns$confounders, if (matching_days(plan) > 0) "period")

matching_entrants <- function(paths, plan) {
  with_periods(entrants(paths, plan), matching_days(plan), cutoffs(plan) - setting(plan, "looks", "outcome_window", 0))
}

# The labels of each stratum, by which seqval's random numbers are looked up.
matching_strata <- function(deliveries, plan) {
  people <- do.call(rbind, lapply(deliveries, matching_entrants, plan))
  unique(people[people$entry_look <= length(cutoffs(plan)), c("entry_look", matched_on(plan))])
}

# `arms` are the names of the exposed and of the comparators.
gs_lrt_from_files <- function(deliveries, plan, draws, arms) {
  settings <- count_plan(plan)
  ratio <- setting(plan, "matching", "ratio", 1)
  given <- length(plan$columns$matched_set) > 0
  earlier <- no_looks()
  looks <- list()
  before <- NULL
  tally <- function(groups, k) {
    counts <- unlist(matched_counts(groups[groups$entry_look <= k, ]))
    setNames(counts, sprintf("Matched through look %d, %s, %s", k, arms, rep(c("people", "events"), each = 2)))
  }
  while (!any(before$signal, before$final)) {
    k <- length(looks) + 1
    people <- matching_entrants(deliveries[[min(k, length(deliveries))]], plan)
    groups <- if (given) {
      given_sets(cbind(people, set = people[[plan$columns$matched_set]]), k)
    } else {
      own_matches(people, k, matched_on(plan), ratio, draws)
    }
    people <- people[people$entry_look <= k, ]
    counts <- matched_counts(groups)
    whole_looks <- arm_counts(people, alike(people[c("entry_look", "site", plan$columns$confounders)]))
    events <- groups$events_exposed + groups$events_comparator
    test <- gs_lrt_look(groups, nrow(people), identical(plan$model$statistic, "two-sample"), settings, earlier)
    look <- c(test, counts, list(
      day = settings$days[k], size = nrow(people), count = counts$events_exposed, extent = sum(events),
      groups = groups[events > 0, ],
      expected = sum(events * groups$exposed / (groups$exposed + groups$comparators)),
      unmatched = Map(`-`, matched_counts(arm_counts(people, people$site)), counts),
      lost_to_periods = if (given) 0 else sum(possible_sets(whole_looks, ratio)) - counts$n_exposed,
      sites = lapply(natural_levels(setdiff(people$site, "")), function(site) {
        c(site = site, matched_counts(groups[groups$site == site, ]), matched_ratio(groups[groups$site == site, ]))
      }),
      revisions = if (k > 1) changed_counts(tally(groups_before, k - 1), tally(groups, k - 1))
    ))
    groups_before <- groups
    earlier <- with_look(earlier, look)
    looks[[k]] <- before <- look
  }
  looks
}
