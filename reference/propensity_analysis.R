# All that a look finds under the propensity adjustment before it draws or tests. Own, throughout.
# Needs cohort_looks.R with what that needs, cssp.R, and the other files whose names begin with "propensity".
#
# An analysis holds plain values: the `figures`, the `sites`, the names of what `joined` the models and of what is
# `unbalanced`, the `rules` that the data called on, and for each unit with draws of its own what a draw consists of.

fits_by_site <- function(plan) setting(plan, "model", "propensity", "pooled") == "by-site"

named_in <- function(plan) {
  list(
    confounders = as.character(plan[["columns"]][["confounders"]]), continuous = as.character(plan[["columns"]][["continuous"]]),
    interactions = plan[["model"]][["interactions"]]
  )
}

# The people of a look. `look` is the one from which each counts: with follow-up, the look that holds its last day.
counted_at <- function(people, plan, look) {
  if (is.null(people[["block"]])) people$block <- first_look(people$entry, plan)
  seen <- held_at(people, plan, look)
  seen$week <- week_of(seen$entry)
  seen$look <- seen$block
  if (!is.null(seen$follow_up)) {
    seen$look <- pmax(seen$block, 1 + findInterval(seen$entry + seen$follow_up - 1, cutoffs(plan), left.open = TRUE))
  }
  seen
}

# What the `models` found.
findings_of <- function(models) {
  joined <- lapply(models, function(model) c(model$joined[c("steps", "products")], if (isTRUE(model$joined$all_pairs)) "all_pairs"))
  list(joined = I(as.character(unlist(joined))), unbalanced = I(as.character(propensity_biases(models))))
}

# The rules of docs/propensity.md that made a difference to one model.
rules_used <- function(model, named) {
  people <- model$people
  one_armed <- function(level) !with_counterpart(list(level), people$exposed)
  period <- one_armed(model$period)
  level <- Reduce(`|`, lapply(people[named$confounders], one_armed), FALSE)
  starts <- tapply(people$week, model$period, min)
  sites <- tapply(people$site, model$period, `[`, 1)
  names(which(c(
    "a period with one arm" = any(period), "a level with one arm" = any(level),
    "people set aside in turn" = any(!model$kept & !period & !level),
    "periods of under four weeks" = any(unlist(tapply(starts, sites, function(weeks) diff(sort(weeks)))) < 4),
    "splines with inner knots" = segments_of(people[model$kept, ], named) > 1,
    "a product" = length(model$joined$products) > 0, "a step" = length(model$joined$steps) > 0,
    "a second round" = isTRUE(model$joined$rounds > 1), "a third round" = isTRUE(model$joined$rounds > 2),
    "the term of all pairs" = isTRUE(model$joined$all_pairs), "restriction" = isTRUE(model$restricted > 0)
  )))
}

# The analysis of `look`. `people` may hold those who are not yet due.
propensity_analysis <- function(people, plan, look, resamples = NULL) {
  seen <- counted_at(people, plan, look)
  analysis <- (if (weighted(plan)) people_difference else people_ratio)(seen, plan, look)
  heavy <- any(vapply(analysis$units, function(unit) any(unit$singly$y == 0), NA))
  rules <- c(analysis$rules, lapply(analysis$models, rules_used, named_in(plan)), if (heavy) "heavy people without an event")
  analysis <- c(analysis[!names(analysis) %in% c("models", "rules")], findings_of(analysis$models))
  analysis$rules <- I(as.character(unique(unlist(rules))))
  if (is.null(resamples)) analysis else with_bootstrap(analysis, seen, plan, resamples)
}

analysis_of_files <- function(paths, plan, look) propensity_analysis(raw_people(paths, plan), plan, look)

# The multiplications in one Newton step of each of the look's models, roughly: people times the square of the columns.
model_work <- function(people, plan, look) {
  seen <- counted_at(people, plan, look)
  settings <- iptw_settings(plan)
  apart <- if (weighted(plan)) settings$estimator == "by-site" || settings$site_interactions else fits_by_site(plan)
  bands <- if (is.null(seen$follow_up)) 1 else max(length(unique(event_times(seen)$band)), 1)
  named <- named_in(plan)
  bands * sum(vapply(if (apart) split(seen, seen$site) else list(seen), function(own) {
    levels <- sum(lengths(lapply(own[named$confounders], unique)))
    nrow(own) * (length(unique(periods_of(own))) + levels + (segments_of(own, named) + 1) * (length(named$continuous) + 1))^2
  }, 0))
}
