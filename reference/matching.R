# Exposure matching for GS LRT, from Cook et al. (2011), I.B.3.b.

# Matched groups, from people with entry_look, site, exposed, event and n. `group` says who belongs together.
arm_counts <- function(people, group) {
  counts <- with(people, n * cbind(
    exposed = exposed, comparators = !exposed, events_exposed = exposed & event, events_comparator = !exposed & event
  ))
  first <- match(sort(unique(group)), group)
  last <- c(tapply(people$entry_look, group, max))
  data.frame(rowsum(counts, group), entry_look = last, site = people$site[first], first = first, copies = rep(1, length(first)))
}

alike <- function(columns) do.call(paste, lapply(unname(columns), function(x) match(x, x)))

# Sets that came matched. A set belongs to one site, enters with its last member, and needs both arms.
given_sets <- function(people, look) {
  sets <- arm_counts(people, alike(people[c("site", "set")]))
  sets[sets$exposed > 0 & sets$comparators > 0 & sets$entry_look <= look, ]
}

# Own: periods of entry are days 1 to `days`, the next `days` days, and so on; day 0 joins the first. `period` names
# each person's by its last day, or by the last day of entry of their look if that comes first. With 0 days there is none.
with_periods <- function(people, days, last_entries) {
  if (days == 0) return(people)
  ends <- seq(days, max(last_entries, people$entry, 0) + days, by = days)
  own <- ends[1 + findInterval(people$entry, ends, left.open = TRUE)]
  cbind(people, period = pmin(own, c(last_entries, Inf)[people$entry_look]))
}

possible_sets <- function(groups, ratio) pmin(groups$exposed, groups$comparators %/% ratio)

# 1:ratio matching within entry look and the columns `by`. The events among those chosen are hypergeometric, and are
# drawn by inversion: `draws` has a uniform `share` for each entry look, stratum and arm in which there is a choice.
own_matches <- function(people, look, by, ratio, draws) {
  people <- people[people$entry_look <= look, ]
  keys <- c("entry_look", by)
  groups <- arm_counts(people, alike(people[keys]))
  sets <- possible_sets(groups, ratio)
  name <- function(rows, exposed) do.call(paste, c(unname(rows[keys]), list(exposed, sep = "\r")))
  among <- function(exposed, size, events, chosen) {
    share <- draws$share[match(name(people[groups$first, ], exposed), name(draws, draws$exposed))]
    ifelse(events == 0 | chosen == 0, 0, ifelse(chosen == size, events, qhyper(share, events, size - events, chosen)))
  }
  groups$events_exposed <- among(TRUE, groups$exposed, groups$events_exposed, sets)
  groups$events_comparator <- among(FALSE, groups$comparators, groups$events_comparator, sets * ratio)
  if (anyNA(groups)) stop("A stratum needs a random number that the look does not record")
  groups$exposed <- sets
  groups$comparators <- sets * ratio
  groups[sets > 0, ]
}
