# The counts that every report on a cohort prints, and that every site's packet holds. Needs raw_files.R and gs_gee.R.
#
# `people` comes from raw_people(), and may hold people who are not yet due.

held_at <- function(people, plan, look) seen_at(people, look, cutoffs(plan)[look])

person_time <- function(people) if (is.null(people$follow_up)) nrow(people) else sum(people$follow_up)

# People, events and time at risk among the comparators, and then among the exposed.
by_arm <- function(people) {
  arms <- list(people[people$exposed == 0, ], people[people$exposed == 1, ])
  list(
    exposed = c(FALSE, TRUE), n = vapply(arms, nrow, 0), events = vapply(arms, function(arm) sum(arm$event), 0),
    time = vapply(arms, person_time, 0)
  )
}

# Both arms' counts at each look from `first` to `look`, for each level of each of `variables`. The variable "" is the total.
counts_by_level <- function(people, plan, look, variables, first = 1) {
  seen <- lapply(seq_len(look), function(k) held_at(people, plan, k))
  rows_for(variables, function(variable) {
    rows_for(first:look, function(k) {
      values <- if (variable == "") rep("", nrow(seen[[k]])) else seen[[k]][[variable]]
      rows_for(natural_levels(values), function(level) {
        c(list(look = k, variable = variable, level = level), by_arm(seen[[k]][values == level, ]))
      })
    })
  })
}

# The day on which each person is counted: the end of their week of entry, or of their look's entries if sooner.
week_ends <- function(people, plan) {
  pmin(7 * ceiling(people$entry / 7), cutoffs(plan)[people$block] - setting(plan, "looks", "outcome_window", 0))
}

# The corners of the curve of people entered so far, from day 0 to the look's `day`. It rises over each week that has
# entrants, and is level between them.
uptake_curve <- function(ends, day) {
  x <- 0
  for (end in sort(unique(ends))) x <- c(x, if (end - 7 > max(x)) end - 7, end)
  x <- c(x, day)
  list(x = I(x), y = I(vapply(x, function(at) sum(ends <= at), 0)))
}

# What the report prints of the population: counts by look and level, with the sites as the variable "site"; means and
# standard deviations in everyone, the comparators and the exposed; and uptake overall and at each site.
population <- function(people, plan, look) {
  named <- plan[["columns"]]
  seen <- held_at(people, plan, look)
  sites <- natural_levels(seen$site)
  curves <- function(here) {
    ends <- week_ends(seen, plan)
    lapply(c(exposed = 1, comparator = 0), function(arm) {
      uptake_curve(ends[here & seen$exposed == arm], plan[["looks"]][["days"]][look])
    })
  }
  list(
    counts = counts_by_level(people, plan, look, c("", named[["confounders"]], if (!is.null(named[["site"]])) "site")),
    moments = sapply(named[["continuous"]], simplify = FALSE, function(name) {
      lapply(list(0:1, 0, 1), function(arms) {
        values <- seen[[name]][seen$exposed %in% arms]
        c(mean(values), stats::sd(values))
      })
    }),
    uptake = curves(TRUE),
    site_uptake = if (length(sites) > 1) sapply(sites, function(site) curves(seen$site == site), simplify = FALSE)
  )
}

# Named counts of the periods up to `look`. `arms` are the names of the comparators and of the exposed.
tally <- function(people, plan, look, arms) {
  named <- plan[["columns"]]
  measures <- c(people = "n", events = "events", if (!is.null(people$follow_up)) c("person-days" = "time"))
  found <- list()
  add <- function(name, now, before = NULL) {
    for (words in names(measures)) {
      gain <- by_arm(now)[[measures[[words]]]] - if (is.null(before)) 0 else by_arm(before)[[measures[[words]]]]
      found[paste(name, arms, words, sep = ", ")] <<- as.list(gain)
    }
  }
  for (site in unique(people$site)) {
    here <- people[people$site == site, ]
    for (k in seq_len(look)) {
      name <- paste0("New at look ", k, if (site != "") paste(", site", site))
      add(name, held_at(here, plan, k), if (k > 1) held_at(here, plan, k - 1))
    }
  }
  seen <- held_at(people, plan, look)
  for (name in named[["confounders"]]) {
    for (level in unique(seen[[name]])) add(sprintf("Through look %d, %s %s", look, name, level), seen[seen[[name]] == level, ])
  }
  for (name in named[["continuous"]]) found[[sprintf("Through look %d, sum of %s", look, name)]] <- sum(seen[[name]])
  unlist(found)
}

# Each count of the periods up to `look` that the people `now` give otherwise than those `before`.
revised_counts <- function(before, now, plan, look, arms) {
  tallies <- lapply(list(before, now), tally, plan, look, arms)
  name <- unique(unlist(lapply(tallies, names)))
  values <- lapply(tallies, function(counts) unname(ifelse(name %in% names(counts), counts[name], 0)))
  data.frame(name = name, was = values[[1]], now = values[[2]])[abs(values[[1]] - values[[2]]) > 1e-8, ]
}

# The groups of a site that have one arm only. A site with one arm has the one row whose variable is "".
one_armed <- function(seen, plan, look) {
  rows_for(natural_levels(seen$site), function(site) {
    counts <- counts_by_level(seen[seen$site == site, ], plan, look, c("", plan[["columns"]][["confounders"]]), look)
    alone <- counts[counts$n > 0 & counts$n == stats::ave(counts$n, counts$variable, counts$level, FUN = sum), ]
    if (any(alone$variable == "")) alone <- alone[1, ]
    cbind(site = rep(site, nrow(alone)), alone[c("variable", "level", "exposed", "n")])
  })
}

# All that is common to the reports on a cohort, from the raw files of this look and of the look before.
common_figures <- function(paths, paths_before, plan, look, arms) {
  people <- raw_people(paths, plan)
  list(
    dropped = attr(people, "dropped"),
    one_armed = one_armed(held_at(people, plan, look), plan, look),
    population = population(people, plan, look),
    revisions = if (look > 1) revised_counts(raw_people(paths_before, plan), people, plan, look - 1, arms)
  )
}

# The distinct rows of `keys` in order, with how many there are of each as n. Text is in its natural order.
counted_rows <- function(keys, order_by = keys) {
  ranks <- lapply(unname(order_by), function(v) if (is.character(v)) match(v, natural_levels(v)) else v)
  keys <- keys[do.call(order, ranks), , drop = FALSE]
  first <- !duplicated(keys)
  cbind(keys[first, , drop = FALSE], n = tabulate(cumsum(first)))
}

# The tables of a packet that hold counts, from one site's raw files.
site_tables <- function(paths, plan, look) {
  named <- plan[["columns"]]
  people <- raw_people(paths, plan)
  seen <- held_at(people, plan, look)
  site <- seen$site[1]
  timing <- if (!is.null(seen$follow_up)) c("entry", "follow_up")
  profile <- stats::setNames(
    seen[c("block", "site", named[["confounders"]], named[["continuous"]], timing)],
    c("entry_look", "site", sprintf("confounder:%s", named[["confounders"]]), sprintf("continuous:%s", named[["continuous"]]), timing)
  )
  margins <- counts_by_level(people, plan, look, c("", named[["confounders"]]))
  Filter(Negate(is.null), list(
    cells = counted_rows(
      cbind(profile, exposed = seen$exposed == 1, event = seen$event == 1), cbind(profile, -seen$event, seen$exposed)
    ),
    margins = cbind(margins[1], site = site, margins[-1]),
    uptake = counted_rows(data.frame(site = site, day = week_ends(seen, plan), exposed = seen$exposed == 1)),
    moments = rows_for(named[["continuous"]], function(name) {
      arms <- unname(split(seen[[name]], seen$exposed))
      list(
        site = site, variable = name, exposed = sort(unique(seen$exposed)) == 1, n = lengths(arms),
        mean = vapply(arms, mean, 0), sd = vapply(arms, stats::sd, 0)
      )
    })
  ))
}
