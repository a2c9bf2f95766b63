# Whether seqval's random draws fit the rows that R has read, by the rules of docs/permutation.md. Needs cohort_figures.R.
#
# `seen` holds R's people at the look. Each function gives a sentence for each rule that the draws break.

broken <- function(...) names(which(!c(...)))

# One text for each person, which is the same for people who agree in `columns`.
keys_of <- function(people, columns) do.call(paste, c(unname(people[intersect(columns, names(people))]), sep = "|"))

profile_columns <- function(plan) {
  c("site", plan[["columns"]][["confounders"]], plan[["columns"]][["continuous"]], "event", "follow_up")
}

person_columns <- function(plan, people) {
  c("block", if (by_propensity(plan)) "week", "exposed", profile_columns(plan), if (!is.null(people$follow_up)) "entry")
}

# `drawn` holds the look's people and the projected ones, and `sizes` the cumulative sizes that R expects.
misfit_people <- function(seen, drawn, plan, look, sizes) {
  columns <- person_columns(plan, seen)
  later <- drawn[drawn$block > look, ]
  ends <- cutoffs(plan) - setting(plan, "looks", "outcome_window", 0)
  reached <- cumsum(tabulate(drawn$block))[seq(look, max(drawn$block))]
  broken(
    "The people permuted are not R's." =
      identical(sort(keys_of(drawn[drawn$block <= look, ], columns)), sort(keys_of(seen, columns))),
    "A projected person is like nobody so far." =
      all(keys_of(later, profile_columns(plan)) %in% keys_of(seen, profile_columns(plan))),
    "A projected person enters outside their look." =
      all(later$entry > ends[later$block - 1] & later$entry <= ends[later$block]),
    "The projected sizes are not R's." =
      length(reached) == length(sizes) && all(abs(reached - sizes) <= length(unique(seen$site)) / 2 + 1e-9)
  )
}

# Bins of equal size of each site's propensity score, for each look's entrants, from a model of the site up to that look.
propensity_bins <- function(people, plan) {
  bin <- numeric(nrow(people))
  for (here in split(seq_along(bin), people[c("site", "block")], drop = TRUE)) {
    known <- which(people$site == people$site[here[1]] & people$block <= people$block[here[1]])
    z <- design_matrix(covariates_of(people[known, ], plan, site = FALSE, look = TRUE))
    score <- round(fitted_means(z, people$exposed[known], binomial())[match(here, known)], 9)
    n <- length(here)
    bins <- min(max(n %/% 10, min(n %/% 4, 5), 1), setting(plan, "boundary", "bins", 25))
    bin[here] <- ((rank(score) - 1 / 2) * bins) %/% n
  }
  bin
}

# `exposures` is people by permutations. Each keeps the number exposed in every group of the plan's null, and between
# them they move everyone whose group has both arms.
misfit_permutations <- function(drawn, exposures, plan) {
  marginal <- setting(plan, "boundary", "null", "conditional") == "marginal"
  group <- if (marginal) {
    keys_of(drawn, c("block", if (plan[["method"]] == "gs-iptw") "site"))
  } else if (length(plan[["columns"]][["continuous"]])) {
    paste(keys_of(drawn, c("block", "site")), propensity_bins(drawn, plan))
  } else {
    keys_of(drawn, c("block", "site", plan[["columns"]][["confounders"]]))
  }
  # Like people are permuted as a count, so their share exposed is taken together.
  profile <- keys_of(drawn, setdiff(person_columns(plan, drawn), "exposed"))
  chance <- stats::ave(drawn$exposed, group)
  error <- sqrt(chance * (1 - chance) / ncol(exposures))
  broken(
    "The permutations are not as many as planned." = ncol(exposures) == setting(plan, "boundary", "permutations", 10000),
    "A permutation changes the number exposed in a group." =
      all(rowsum(exposures, group) == drop(rowsum(drawn$exposed, group))),
    "Someone is exposed more or less often than chance allows." =
      all(abs(stats::ave(rowMeans(exposures), profile) - chance) <= 6 * error + 1e-12)
  )
}

# `resamples` has the columns of a person, `resample` and a number `n` of such people. Gives R's rows for each.
resampled_rows <- function(seen, resamples, plan) {
  columns <- person_columns(plan, seen)
  rows <- match(keys_of(resamples, columns), keys_of(seen, columns))
  split(rep(rows, resamples$n), rep(resamples$resample, resamples$n))
}

misfit_resamples <- function(seen, rows, plan) {
  broken(
    "The resamples are not as many as planned." = length(rows) == setting(plan, "iptw", "bootstrap"),
    "A resample holds someone who is not among R's people." = !anyNA(unlist(rows)),
    "A resample changes the size of a site." = all(vapply(rows, function(r) identical(sort(seen$site[r]), sort(seen$site)), NA)),
    "Two resamples are the same." = !anyDuplicated(lapply(rows, sort))
  )
}
