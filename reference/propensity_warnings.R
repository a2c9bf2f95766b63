# What "Warnings of bias" in docs/propensity.md warns of. Own, throughout.
# Needs propensity_model.R, propensity_products.R and propensity_cases.R.

beyond_chance <- function(shift, imbalance, noise) abs(shift) > 0.2 & abs(imbalance) > 3.5 * sqrt(noise)

# The names of the products in which the arms differ, from the largest shift down.
uneven_products <- function(products) {
  table <- utils::head(products$table, 30)
  colnames(product_columns(products, which(beyond_chance(table[, "shift"], table[, "imbalance"], table[, "noise"]))))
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

# What is left in the `models` of the propensity adjustment.
propensity_biases <- function(models) {
  models <- Filter(function(model) !is.null(model$before), models)
  list(
    products = unique(unlist(lapply(models, function(model) uneven_products(model$before$products)))),
    entry = any(vapply(models, function(model) {
      uneven_entry(week_of(model$people$entry[model$kept]), model$before$fit, model$before$parts)
    }, NA))
  )
}

# The same for a published model, with `time` on the drug. `crossed` names the variables whose products it lacks.
published_biases <- function(seen, named, by_look, crossed) {
  intercept <- paste(seen$site, if (by_look) seen$block)
  kept <- with_counterpart(c(list(intercept), seen[named$confounders]), seen$exposed)
  people <- seen[kept, ]
  if (!any(people$event == 1)) return(list())
  share <- if (is.null(people$follow_up)) rep(1, nrow(people)) else people$follow_up / max(people$follow_up)
  linear <- function(how) vapply(people[named$continuous], how, share)
  terms <- cbind(level_variables(people, named$confounders), linear(standardised), named_products(people, named))
  fit <- penalised_fit(each_level(intercept[kept]), terms, people$exposed, share)
  parts <- shift_parts(fit, people$event)
  variables <- cbind(level_variables(people, c(named$confounders, "site")), linear(cut_off))
  variables <- variables[, colnames(variables) %in% crossed, drop = FALSE]
  found <- list(
    products = if (ncol(variables)) uneven_products(products_of(variables, fit, parts)),
    entry = uneven_entry((week_of(people$entry) - 1) %/% 4, fit, parts)
  )
  if (is.null(people$follow_up)) return(found)
  p <- fit$p[people$event == 1]
  d <- with_risk_sets(people, fit$p) - p
  c(found, time = abs(sum(d)) > max(0.2 * sqrt(sum(p * (1 - p))), 3.5 * sqrt(sum(d^2))))
}
