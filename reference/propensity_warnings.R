# What "Warnings of bias" in docs/propensity.md warns of. Own, throughout.
# Needs propensity_analysis.R with what that needs, and stratified_files.R.

beyond_chance <- function(shift, imbalance, noise) abs(shift) > 0.2 & abs(imbalance) > 3.5 * sqrt(noise)

# The names of the products in which the arms differ, from the largest shift down.
uneven_products <- function(products, matters = function(u) TRUE) {
  table <- utils::head(products$table, 30)
  columns <- product_columns(products, which(beyond_chance(table[, "shift"], table[, "imbalance"], table[, "noise"])))
  colnames(columns)[vapply(seq_len(ncol(columns)), function(k) matters(columns[, k]), NA)]
}

uneven_entry <- function(period, fit, parts) {
  u <- stats::ave(parts$association, period, FUN = sum) / stats::ave(fit$w, period, FUN = sum)
  imbalance <- sum(u * parts$imbalance)
  shift <- imbalance * sum(u * parts$association) / (sum(u^2 * fit$w) * parts$error)
  isTRUE(beyond_chance(shift, imbalance, sum(u^2 * fit$share * fit$w)))
}

far_above <- function(values) {
  highest <- sort(unique(values[values >= quantiles(values, 0.9)]))
  distance <- highest[-length(highest)] - quantiles(values, 0.1)
  any(diff(highest) > 2 * distance & distance > 0)
}

far_values <- function(seen, named) Filter(function(name) far_above(seen[[name]]) || far_above(-seen[[name]]), named$continuous)

# What is left in the `models` of the propensity adjustment: products, and "week" for the time of entry.
propensity_biases <- function(models) {
  unlist(lapply(Filter(function(model) !is.null(model$before), models), function(model) {
    week <- week_of(model$people$entry[model$kept])
    with(model$before, c(uneven_products(products), if (uneven_entry(week, fit, parts)) "week"))
  }))
}

# The same in a model like a published one, with "stay" for the time on the drug.
linear_biases <- function(seen, named, by_look) {
  intercept <- paste(seen$site, if (by_look) seen$block)
  kept <- with_counterpart(c(list(intercept), seen[named$confounders]), seen$exposed)
  people <- seen[kept, ]
  if (!any(people$event == 1)) return(NULL)
  share <- if (is.null(people$follow_up)) rep(1, nrow(people)) else people$follow_up / max(seen$follow_up)
  linear <- function(how) vapply(people[named$continuous], how, share)
  terms <- cbind(level_variables(people, named$confounders), linear(standardised), named_products(people, named))
  fit <- penalised_fit(each_level(intercept[kept]), terms, people$exposed, share)
  parts <- shift_parts(fit, people$event)
  variables <- cbind(level_variables(people, c(named$confounders, "site")), linear(cut_off))
  risk_differs <- function(u) abs(sum(u * parts$association)) > 2.5 * sqrt(sum(people$event * (u * fit$p * (1 - fit$p))^2))
  period <- (week_of(people$entry) - 1) %/% 4
  uptake <- stats::ave(parts$imbalance, period, FUN = sum) / stats::ave(fit$w, period, FUN = sum)
  found <- c(
    if (ncol(variables)) uneven_products(products_of(variables, fit, parts), risk_differs),
    if (uneven_entry(period, fit, parts) && risk_differs(uptake)) "week"
  )
  if (is.null(people$follow_up)) return(found)
  p <- fit$p[people$event == 1]
  d <- with_risk_sets(people, fit$p) - p
  c(found, if (abs(sum(d)) > max(0.2 * sqrt(sum(p * (1 - p))), 3.5 * sqrt(sum(d^2)))) "stay")
}

# Those of them of which a plan with a published model is warned.
published_biases <- function(seen, plan) {
  stratifies <- plan[["method"]] %in% c("cssp", "gs-lrt")
  if (plan[["method"]] == "gs-lrt") {
    if (!is.null(plan[["columns"]][["matched_set"]]) || matching_days(plan) %in% 1:28) return(NULL)
  }
  found <- linear_biases(seen, named_in(plan), stratifies || adjusts_for_look(plan))
  settings <- iptw_settings(plan)
  at_each_site <- weighted(plan) && (settings$estimator == "by-site" || settings$site_interactions)
  Filter(function(name) {
    parts <- strsplit(name, " x ", fixed = TRUE)[[1]]
    length(parts) == 1 || !(stratifies || (at_each_site && "site" %in% parts))
  }, found)
}

# The warnings that follow from a look's `people` before any analysis: `far` values, and what is `unbalanced`.
biases_in <- function(people, plan, look) {
  seen <- counted_at(people, plan, look)
  unbalanced <- if (!by_propensity(plan)) published_biases(seen, plan)
  list(far = I(as.character(far_values(seen, named_in(plan)))), unbalanced = I(as.character(unbalanced)))
}

biases_in_files <- function(paths, plan, look) biases_in(raw_people(paths, plan), plan, look)
