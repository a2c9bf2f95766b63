# A whole self-controlled study: which cases each look holds, and every figure of its report.
# Needs counts.R, binomial.R, count_study.R and scri.R.
#
# An extract has `cases` (site, entry, age, date, the event's day, the `end` of follow-up in days from exposure, and
# perhaps look), and the baseline's `sample` and `rates` where there are any.

with_status <- function(cases, settings) {
  days <- c(seq(settings$risk[1], settings$risk[2]), seq(settings$control[1], settings$control[2]))
  cases$first <- pmax(-cases$age, min(days), na.rm = TRUE)
  cases$last <- pmin(cases$end, max(days), na.rm = TRUE)
  cases$n <- 1
  cases$status <- mapply(function(day, first, last, end) {
    seen <- days[days >= first & days <= last]
    if (isTRUE(end < 0)) return("unobserved")
    if (!day %in% days) return("outside")
    if (isTRUE(day > end)) return("after-end")
    if (settings$incomplete == "exclude" && length(seen) < length(days)) return("incomplete")
    if (length(unique(within_window(seen, settings$risk))) == 1) return("one-window")
    if (within_window(day, settings$risk)) "risk" else "control"
  }, cases$day, cases$first, cases$last, cases$end)
  cases$used <- cases$status %in% c("risk", "control")
  # A case is held once both of its windows have ended, and its event has happened.
  cases$closes <- cases$entry + pmax(cases$day, max(days))
  cases
}

# One analysis, with Wald, profile and (but for SCRI-r) exact limits. `baseline` is the sample or the rates.
# Given `alpha`, SCRI-r also has the limits of intervals.R.
scri_analysis <- function(cases, settings, name, baseline, alpha = NULL) {
  if (name == "r") {
    found <- joint_analysis(cases, settings, baseline$sample, numeric(0), test = settings$analysis == "r")
    rows <- pooled(person_days(cases, settings), baseline$sample, settings$baseline)
    # With a term for each case fitted, its days are multinomial: so only the curve's terms need to be searched.
    own <- rows$in_sample
    x <- cbind(rows$terms, outer(rows$level, unique(rows$level[own]), "=="))
    start <- converged_glm(x[own, ], rows$events[own], poisson(), log(rows$time[own]))$coefficients
    deviance_at <- function(b) {
      for (step in 1:50) {
        mean <- rows$time * exp(drop(x %*% start) + b * rows$risk)
        mean[!own] <- mean[!own] / ave(mean[!own], rows$level[!own], FUN = sum)
        information <- crossprod(x, mean * x) - crossprod(rowsum((mean * x)[!own, ], rows$level[!own]))
        move <- solve(information, crossprod(x, rows$events - mean))
        if (max(abs(move)) < 1e-7) return(2 * sum(mean - rows$events * log(mean)))
        start <- start + move
      }
      stop("The profile of SCRI-r did not converge")
    }
  } else {
    offset <- case_offsets(cases, settings, baseline$sample, baseline$rates)
    found <- fixed_analysis(cases, settings, offset, numeric(0))
    deviance_at <- function(b) -2 * sum(plogis(ifelse(cases$status == "risk", 1, -1) * (b + offset), log.p = TRUE))
  }
  best <- max(min(log(found$estimate), 25), -25)
  least <- deviance_at(best)
  limit <- function(side) {
    if (log(found$estimate) == side * Inf) return(found$estimate)
    far <- if (abs(best) == 25) side * 5 else best + side * 6
    exp(uniroot(function(b) deviance_at(b) - least - qchisq(0.95, 1), sort(c(best, far)), tol = 1e-9)$root)
  }
  if (name == "r" && length(alpha)) found$sequential <- list(ratios = corrected_ratios(deviance_at, found$estimate, alpha))
  c(found[intersect(c("cases", "in_risk", "estimate", "se", "exact", "root", "sequential"), names(found))], list(
    profile = c(limit(-1), limit(1)), wald = found$estimate * exp(c(-1, 1) * qnorm(0.975) * found$se)
  ))
}

# The baseline of each analysis that the files allow.
scri_baselines <- function(extract, settings) {
  found <- list(u = list())
  if (length(extract$sample)) found[c("f", "r")] <- list(extract["sample"])
  if (length(extract$rates)) found[[if (length(extract$sample) || settings$analysis == "g") "g" else "f"]] <- extract["rates"]
  found[intersect(c("u", "f", "g", "r"), names(found))]
}

# The cases whose windows reach past the baseline's ages, or span ages with fewer than 5 of the sample's events.
thinly_covered <- function(cases, settings, baseline) {
  by <- settings$baseline$by
  "age" %in% by & vapply(seq_len(nrow(cases)), function(i) {
    span <- floor((cases$age[i] + c(cases$first[i], cases$last[i])) / unit_days(settings$baseline))
    rows <- baseline[[1]]
    if (length(baseline$rates) && "site" %in% by) rows <- rows[rows$site == cases$site[i], ]
    few <- length(baseline$sample) && sum(rows$events[within_window(rows$age, span)]) < 5
    few || span[1] < min(rows$age) || span[2] > max(rows$age)
  }, TRUE)
}

# The exact test. `tested` gives the look that first tested each case.
scri_test <- function(offset, tested, observed, plan, earlier, final) {
  look <- nrow(earlier) + 1
  size <- length(offset)
  mass <- null_distribution(function(mass, k) add_trials(mass, plogis(offset[tested == k])), earlier)
  llr <- llr_of_events(0:size, exp(-offset))
  spent <- max(0, earlier$alpha_spent)
  if (!any(tested == look)) {
    critical <- NA
  } else if (final || length(plan$spending)) {
    limit <- if (final) plan$alpha else allowed_alpha(plan, size / plan$max_n)
    critical <- first_count(spent + rev(cumsum(rev(mass))) <= limit & 0:size >= plan$min_events)
  } else {
    sizes <- unique(c(size, ceiling(later_sizes(plan, look, size))))
    u <- (sizes / plan$max_n)^(2 * plan$omega - 1)
    chance <- mean(plogis(offset))
    later <- Map(function(step, total, u) {
      list(increment = dbinom(0:step, step, chance), scaled = binomial_llr(0:total, total, 1 / chance - 1) / u)
    }, diff(sizes), sizes[-1], u[-1])
    now <- list(increment = 1, scaled = llr / u[1])
    scale <- unifying_scale(mass, c(list(now), later), plan$alpha - spent, plan$min_events)
    critical <- first_count(llr / u[1] >= scale & 0:size >= plan$min_events)
  }
  list(
    statistic = llr[observed + 1],
    boundary = if (!any(tested == look)) NA_real_ else if (is.na(critical)) Inf else llr[critical + 1],
    critical_count = as.numeric(critical), alpha_spent = spent + at_least(mass, critical),
    p_value = spent + at_least(mass, observed), signal = isTRUE(observed >= critical), expected = sum(plogis(offset))
  )
}

root_test <- function(root, alpha) {
  list(
    statistic = max(root, 0)^2 / 2, boundary = qnorm(alpha)^2 / 2, critical_count = NA_real_, alpha_spent = alpha,
    p_value = pnorm(-root), signal = root >= -qnorm(alpha)
  )
}

bars <- function(values, width) {
  counts <- table(values %/% width)
  data.frame(x = as.numeric(names(counts)) * width + (width - 1) / 2, y = as.numeric(counts))
}

# Each site's baseline rate at the `points`: per 100,000 person-days from a sample, or in the unit of the rates.
drawn_curves <- function(points, baseline, settings) {
  lapply(split(baseline[[1]]$site, baseline[[1]]$site), function(site) {
    days <- data.frame(points, site = site[1], case = 0, events = 0, risk = 0)
    if (length(baseline$rates)) return(data.frame(x = points$x, y = table_rates(days, baseline$rates, settings)))
    rows <- pooled(days, baseline$sample, settings)
    rows$level[!rows$in_sample] <- paste("site", site[1])
    x <- cbind(rows$terms, indicators(rows$level))
    own <- rows$in_sample
    fit <- converged_glm(x[own, ], rows$events[own], poisson(), log(rows$time[own]))
    data.frame(x = points$x, y = 1e5 * exp(drop(x[!own, ] %*% fit$coefficients)))
  })
}

# The charts of one baseline: by age in mid-July, and by month (January is at 0) at the cases' mean age.
baseline_charts <- function(baseline, cases, settings) {
  charts <- list()
  if ("age" %in% settings$by) {
    span <- c(min(cases$age + pmin(cases$first, 0)), max(cases$age + cases$last))
    ages <- unique(round(seq(span[1], span[2], length.out = 150)))
    points <- data.frame(x = ages, age = ages, month = if ("season" %in% settings$by) 7 else 0, part_of_year = 196.5 / 365.25)
    width <- ceiling((diff(span) + 1) / 50)
    charts$age <- list(curves = drawn_curves(points, baseline, settings), bars = bars(cases$age, width), width = width)
    if (length(baseline$sample) && !"season" %in% settings$by) {
      middle <- middle_day(baseline$sample$age, settings)
      band <- factor(((middle - span[1]) * 12) %/% (diff(span) + 1), 0:11)
      charts$age$crude <- na.omit(with(baseline$sample, data.frame(
        x = c(tapply(middle * person_days, band, sum) / tapply(person_days, band, sum)),
        y = 1e5 * c(tapply(events, band, sum) / tapply(person_days, band, sum))
      )))
    }
  }
  if ("season" %in% settings$by) {
    age <- if ("age" %in% settings$by) floor(mean(cases$age)) else 0
    points <- data.frame(x = 0:11, age = age, month = 1:12, part_of_year = ((1:12 - 0.5) * 30.44 - 0.5) / 365.25)
    months <- as.POSIXlt(as.Date(cases$date, origin = "1970-01-01"))$mon
    charts$month <- list(curves = drawn_curves(points, baseline, settings), bars = bars(months, 1), width = 1, age = age)
  }
  sample <- baseline$sample
  c(charts, list(events = sum(sample$events), person_days = sum(sample$person_days), fitted = length(sample) > 0))
}

# Events are drawn to a quarter of the windows' span on either side.
timing_chart <- function(cases, settings) {
  span <- range(0, settings$risk, settings$control)
  margin <- max(3, diff(span) %/% 4)
  shown <- within_window(cases$day, span + c(-1, 1) * margin)
  list(used = bars(cases$day[cases$used], 1), left_out = bars(cases$day[shown & !cases$used], 1), beyond = sum(!shown),
       before_exposure = min(span[1], cases$day) < -margin / 2)
}

scri_tally <- function(cases, through) {
  cases <- cases[cases$look <= through, ]
  cases <- cases[order(cases$look, cases$site, cases$status, method = "radix"), ]
  where <- ifelse(cases$used, paste("in the", cases$status, "window"), "left out")
  name <- paste0("Look ", cases$look, ifelse(nzchar(cases$site), ", site ", ""), cases$site, ", cases ", where)
  c(table(factor(name, unique(name))))
}

# The day of look k, or NULL if the plan has no calendar.
scri_day <- function(cases, plan, k) {
  if (length(plan$days)) plan$days[k] else if (length(plan$sizes)) sort(cases$closes[cases$used])[plan$sizes[k]]
}

# Look k reads extract k, or the last one. The study runs until a signal or its end.
scri_study <- function(extracts, plan, settings) {
  earlier <- no_looks()
  looks <- list()
  before <- days <- tested <- NULL
  while (!any(before$signal, before$final)) {
    k <- length(looks) + 1
    extract <- extracts[[min(k, length(extracts))]]
    all <- with_status(extract$cases, settings)
    day <- scri_day(all, plan, k)
    days <- c(days, day)
    if (!plan$numbered) all$look <- if (length(days)) 1 + findInterval(all$closes + plan$lag, days, left.open = TRUE) else 1
    held <- all[all$look <= k, ]
    cases <- held[held$used, ]
    baselines <- scri_baselines(extract, settings)
    run <- function(name, among = TRUE, ...) scri_analysis(cases[among, ], settings, name, baselines[[name]], ...)
    analyses <- sapply(names(baselines), run, alpha = if (settings$analysis == "r") plan$alpha, simplify = FALSE)
    name <- settings$analysis
    final <- k == length(c(plan$days, plan$sizes)) || !length(plan$max_n) || nrow(cases) >= plan$max_n
    rebuilt <- FALSE
    if (name == "r") {
      test <- root_test(analyses$r$root, plan$alpha)
    } else {
      # A case stays with the look that first tested it. If a tested one is gone, each goes with the look that holds it.
      offset <- case_offsets(cases, settings, baselines[[name]]$sample, baselines[[name]]$rates)
      key <- make.unique(sprintf("%.8f", offset))
      rebuilt <- !all(names(tested) %in% key)
      tested <- setNames(if (rebuilt) cases$look else ifelse(key %in% names(tested), tested[key], k), key)
      test <- scri_test(offset, tested, analyses[[name]]$in_risk, plan, earlier, final)
      test$cases <- data.frame(look = unname(tested), events = rep(1, nrow(cases)), chance = unname(plogis(offset)))
    }
    adjusted <- if (name == "u") names(baselines)[2] else name
    thin <- if (!is.na(adjusted)) thinly_covered(cases, settings, baselines[[adjusted]])
    look <- c(test, list(
      day = day, final = final, extent = nrow(cases), count = analyses[[name]]$in_risk, rebuilt = rebuilt,
      analyses = analyses, well_covered = if (any(thin)) setNames(list(run(adjusted, !thin)), adjusted),
      statuses = as.list(table(held$status)),
      sites = sapply(setdiff(sort(cases$site), ""), function(site) run(name, cases$site == site), simplify = FALSE),
      later = sum(all$used) - nrow(cases), timing = timing_chart(held, settings), notes = extract$notes,
      baselines = lapply(baselines[names(baselines) %in% c("f", "g")], baseline_charts, cases, settings$baseline),
      revisions = if (k > 1) changed_counts(scri_tally(held_before, k - 1), scri_tally(held, k - 1))
    ))
    held_before <- held
    earlier <- with_look(earlier, look)
    looks[[k]] <- before <- look
  }
  looks
}
