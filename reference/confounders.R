# The standardised differences of an abridged report, and the order in which it prints them. Needs raw_files.R and
# cohort_figures.R.

# Austin (2009): the exposed's mean less the comparators', over the root of the mean of their variances. The variance
# of an indicator is p (1 - p), and that of a number is the sample variance.
standardised_difference <- function(values, exposed) {
  variance <- if (is.logical(values)) function(v) mean(v) * (1 - mean(v)) else stats::var
  one <- values[exposed == 1]
  other <- values[exposed == 0]
  (mean(one) - mean(other)) / sqrt((variance(one) + variance(other)) / 2)
}

# Own: positions from the largest size down. Sizes that agree to nine decimals keep their order.
largest_first <- function(sizes) order(-round(abs(sizes), 9))

# A variable's differences: one for each level, or one with the level "" if it is a number.
differences_of <- function(seen, name) {
  values <- seen[[name]]
  levels <- if (is.numeric(values)) "" else natural_levels(values)
  difference <- vapply(levels, USE.NAMES = FALSE, FUN.VALUE = 0, function(level) {
    standardised_difference(if (is.numeric(values)) values else values == level, seen$exposed)
  })
  data.frame(variable = name, level = levels, difference = difference)
}

# Own: of two levels, the second stands for both.
once <- function(rows) if (nrow(rows) == 2) rows[2, ] else rows

# Before adjustment: every confounder's `terms`, the worst-balanced confounder first. `shown` marks the six worst levels
# of each of the first `report.confounders`. `uneven` counts the confounders with a difference above 0.1.
crude_balance <- function(paths, plan, look) {
  named <- plan[["columns"]]
  seen <- held_at(raw_people(paths, plan), plan, look)
  each <- lapply(c(named[["confounders"]], named[["continuous"]]), function(name) once(differences_of(seen, name)))
  worst <- vapply(each, function(rows) max(abs(rows$difference)), 0)
  each <- each[largest_first(worst)]
  terms <- rows_for(seq_along(each), function(place) {
    rank <- order(largest_first(each[[place]]$difference))
    cbind(each[[place]], shown = place <= plan[["report"]][["confounders"]] & rank <= 6)
  })
  list(terms = terms, sites = differences_of(seen, "site"), uneven = sum(worst > 0.1))
}

# `found` has the term, before and after of a whole balance plot. `terms` has them from the worst after weighting
# down, and `worst` has each confounder's first.
weighted_balance <- function(found) {
  variable <- sub(" = .*", "", found$term)
  terms <- rows_for(unique(variable), function(name) once(found[variable == name, ]))
  terms <- terms[largest_first(terms$after), ]
  list(terms = terms, worst = terms[!duplicated(sub(" = .*", "", terms$term)), ])
}
