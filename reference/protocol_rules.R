# A study's looks under a protocol's own rules, from the definitions in docs/protocol-rules.md. Needs intervals.R and
# design_rules.R. `s` holds the plan's method, alpha, max_n and [boundary]. `rows` holds what each look adds: `a` exposed
# events and `b` others, with the ratio `z`; or `a` events in `time`. The looks end at the first signal.

sided <- function(s) isTRUE(s$sides == 2)
fixed_rule <- function(s) !is.null(s$p_threshold) || !is.null(s$thresholds)

# The chances that the lower and the upper limit are wrong.
limit_tails <- function(s) if (sided(s)) unlist(allowed_by_side(whole_lists(s), 1)) else c(s$alpha, s$alpha)

whole_lists <- function(s) {
  if (is.null(s$spending) || (is.numeric(s$spending) && is.null(s$lower_spending))) s$spending <- "pocock"
  for (key in c("spending", "lower_spending")) if (is.numeric(s[[key]])) s[[key]] <- max(s[[key]])
  s
}

sequential_p <- function(s, above, below) if (sided(s)) min(c(above, below) * s$alpha / limit_tails(s), 1) else above

# `ranks(effect)` gives the chances of an outcome at least as high as the observed one, and of one at most as high.
limits_of <- function(ranks, tails, range) {
  root <- function(gap) uniroot(function(x) gap(ranks(x)), range, tol = 1e-10)$root
  c(root(function(p) p[1] - p[2]), root(function(p) p[1] - tails[1]), root(function(p) p[2] - tails[2]))
}

# The chances of going from each count to each, over the rows of one look, at a `ratio`.
look_moves <- function(s, rows, look, counts, ratio) {
  own <- rows[rows$look == look, ]
  if (s$method == "conditional-poisson") {
    times <- ratio * c(sum(rows$time[rows$look < look]), sum(rows$time[rows$look <= look])) / s$past_time
    return(outer(counts, counts, function(i, j) dnbinom(j - i, s$past + i, (1 + times[1]) / (1 + times[2]))))
  }
  Reduce(`%*%`, lapply(seq_len(nrow(own)), function(r) {
    n <- own$a[r] + own$b[r]
    mass <- switch(s$method,
      poisson = dpois(counts, ratio * own$time[r]),
      "gs-lrt" = prop.table(dhyper(counts, s$arm, s$arm, n) * ratio^pmin(counts, n)),
      dbinom(counts, n, ratio / (ratio + own$z[r]))
    )
    outer(counts, counts, function(i, j) ifelse(j >= i, mass[abs(j - i) + 1], 0))
  }))
}

# The statistic of each count, negative for a deficit; NA for a count that cannot be.
signed_statistics <- function(s, seen, counts) {
  xlogy <- function(x, y) ifelse(x > 0, x * log(x / y), 0)
  if (s$method == "poisson") {
    return(sign(counts - sum(seen$time)) * (sum(seen$time) - counts + xlogy(counts, sum(seen$time))))
  }
  if (s$method == "conditional-poisson") {
    t <- sum(seen$time) / s$past_time
    all <- s$past + counts
    return(sign(counts - s$past * t) * (xlogy(counts, all * t / (1 + t)) + xlogy(s$past + 0 * counts, all / (1 + t))))
  }
  n <- seen$a + seen$b
  if (s$method == "cssp") {
    return(ifelse(counts <= sum(n), counts, NA))
  }
  signed_llr(list(model = "binomial", z = seen$z), cumsum(n), nrow(seen), counts)
}

count_looks <- function(s, rows) {
  counts <- 0:60
  s$model <- "count"
  last <- max(rows$look)
  sizes <- cumsum(tapply(if (is.null(rows$time)) rows$a + rows$b else rows$time, rows$look, sum))
  if (s$method %in% c("cssp", "gs-lrt")) sizes <- 2 * s$arm * seq_len(last)
  if (!fixed_rule(s)) {
    if (is.null(s$spending)) s$spending <- "pocock"
    allowed <- allowed_by_side(s, if (is.null(s$max_n)) rep(1, last) else sizes / s$max_n)
  }
  alone <- open <- as.numeric(counts == 0)
  used <- c(0, 0)
  looks <- NULL
  for (k in 1:last) {
    moves <- look_moves(s, rows, k, counts, 1)
    alone <- drop(alone %*% moves)
    moved <- drop(open %*% moves)
    above <- sum(open) - cumsum(moved) + moved
    observed <- sum(rows$a[rows$look <= k])
    statistic <- signed_statistics(s, rows[rows$look <= k, ], counts)
    half <- isTRUE(s$mid_p) * alone / 2
    own <- cbind(1 - cumsum(alone) + alone - half, cumsum(alone) - half)
    stated <- c(NA, NA)
    if (!is.null(s$p_threshold)) {
      stops <- own < s$p_threshold
    } else if (!is.null(s$thresholds)) {
      given <- sapply(thresholds_by_side(s, last), "[", k)
      by_count <- s$method == "cssp" || identical(s$threshold_scale, "count")
      if (!by_count) stated <- given * c(1, -1)
      stops <- if (by_count) cbind(counts >= given[1], counts <= given[2]) else cbind(statistic >= given[1], -statistic >= given[2])
    } else {
      limit <- c(allowed$upper[k], allowed$lower[k])
      if (identical(s$size_unit, "events")) { # each count has the budget of its own size
        stops <- cbind(used[1] + above <= allowed_by_side(s, pmin(counts / s$max_n, 1))$upper, FALSE)
      } else {
        if (k == last && !is.numeric(s$spending)) limit <- unlist(allowed_by_side(s, 1))
        stops <- cbind(used[1] + above <= limit[1] & limit[1] > 0, used[2] + cumsum(moved) <= limit[2] & limit[2] > 0)
      }
    }
    edges <- c(which(stops[, 1] & !is.na(statistic))[1], if (sided(s)) rev(which(stops[, 2]))[1] else NA)
    at <- observed + 1
    p_value <- sequential_p(s, used[1] + above[at], used[2] + cumsum(moved)[at])
    used <- used + ifelse(is.na(edges), 0, c(above[edges[1]], cumsum(moved)[edges[2]]))
    boundaries <- ifelse(is.na(edges), c(Inf, -Inf), ifelse(is.na(stated), statistic[edges], stated))
    side <- if (isTRUE(at >= edges[1])) 1 else if (isTRUE(at <= edges[2])) -1 else 0
    looks <- rbind(looks, data.frame(
      statistic = if (sided(s)) statistic[at] else max(statistic[at], 0), boundary = boundaries[1], critical = edges[1] - 1,
      lower_boundary = if (sided(s)) boundaries[2] else NA_real_, lower_count = edges[2] - 1, alpha_spent = sum(used),
      lower_alpha_spent = if (sided(s)) used[2] else NA_real_, side = side, p_value = p_value,
      own_p_value = if (is.null(s$p_threshold)) NA_real_ else min(own[at, seq_len(1 + sided(s))])
    ))
    if (side != 0) break
    open <- ifelse((counts >= edges[1] - 1) %in% TRUE | (counts <= edges[2] - 1) %in% TRUE, 0, moved)
  }
  upper <- head(looks$critical, -1)
  if (identical(s$size_unit, "events")) upper <- pmin(upper, s$max_n, na.rm = TRUE)
  ranks <- function(x) {
    advance <- function(mass, j) drop(mass %*% look_moves(s, rows, j, 0:40, exp(x))[seq_along(mass), seq_along(mass)])
    found <- count_ranks(advance, observed, seq_len(k), upper, head(looks$lower_count, -1))
    c(1 - found[1], found[2])
  }
  list(looks = looks, interval = exp(limits_of(ranks, limit_tails(s), c(-5, 5))), mid_p = mid_p_limits(s, rows[rows$look <= k, ]))
}

# The plain 95% mid-p limits of the methods on counts.
mid_p_limits <- function(s, seen) {
  observed <- sum(seen$a)
  mass <- function(ratio) {
    if (s$method == "poisson") {
      return(dpois(0:observed, ratio * sum(seen$time)))
    }
    if (s$method == "conditional-poisson") {
      return(dbinom(0:observed, observed + s$past, ratio / (ratio + s$past_time / sum(seen$time))))
    }
    look_moves(list(method = "binomial"), transform(seen, look = 1), 1, 0:observed, ratio)[1, ]
  }
  mid <- function(x) c(1, 0) + c(-1, 1) * (sum(mass(exp(x))) - mass(exp(x))[observed + 1] / 2)
  exp(limits_of(mid, c(0.025, 0.025), c(-5, 5)))[-1]
}

# GS LD with the Wald statistic of a crude odds ratio. Each look adds `arm` people to each arm.
normal_looks <- function(s, rows) {
  s$model <- "normal"
  last <- nrow(rows)
  cells <- cbind(cumsum(rows$a), s$arm * (1:last) - cumsum(rows$a), cumsum(rows$b), s$arm * (1:last) - cumsum(rows$b))
  error <- sqrt(rowSums(1 / cells))
  z <- drop(log(cells) %*% c(1, -1, -1, 1)) / error
  if (!fixed_rule(s) && is.null(s$spending)) s$spending <- "pocock"
  design <- normal_rules(modifyList(s, list(looks = last, z = 1)))$looks
  upper <- ifelse(is.na(design$boundary), Inf, design$boundary)
  lower <- ifelse(is.na(design$lower_boundary), -Inf, design$lower_boundary)
  side <- (z >= upper) - (z <= lower)
  k <- min(which(side != 0), last)
  ranks <- function(mean) {
    crossed <- crossings_by_side((1:k) / k, c(upper[seq_len(k - 1)], z[k]), c(lower[seq_len(k - 1)], z[k]), mean, 301)
    rowSums(crossed)
  }
  at_null <- ranks(0)
  looks <- data.frame(
    statistic = z, boundary = upper, critical = NA_real_, lower_boundary = if (sided(s)) lower else NA_real_,
    lower_count = NA_real_, alpha_spent = design$alpha_spent, lower_alpha_spent = design$lower_alpha_spent, side = side,
    p_value = sequential_p(s, at_null[1], at_null[2]),
    own_p_value = if (is.null(s$p_threshold)) NA_real_ else pnorm(if (sided(s)) -abs(z) else -z)
  )
  list(looks = looks[1:k, ], interval = exp(error[k] * limits_of(ranks, limit_tails(s), z[k] + c(-5, 5))))
}

# A fixed rule among random draws. `null` is draws by looks; the threshold is on the scale of the statistic.
drawn_looks <- function(null, observed, p_threshold = NULL, thresholds = NULL) {
  p_of <- function(x, k) (1 + vapply(x, function(one) sum(null[, k] >= one - 1e-7), 0)) / (nrow(null) + 1)
  passes <- function(x, k) if (is.null(thresholds)) p_of(x, k) < p_threshold & x > 0 else x >= thresholds[k]
  looks <- seq_along(observed)
  # A draw crosses if it lies above the highest value that would not have signalled.
  crossed <- sapply(looks, function(k) {
    if (is.null(thresholds)) rank(-round(null[, k], 7), ties.method = "max") < ceiling(p_threshold * (nrow(null) + 1)) - 1 else null[, k] >= thresholds[k]
  })
  data.frame(
    own_p_value = if (is.null(thresholds)) mapply(p_of, observed, looks) else NA_real_,
    signal = mapply(passes, observed, looks),
    alpha_spent = (1 + vapply(looks, function(k) sum(rowSums(crossed[, 1:k, drop = FALSE]) > 0), 0)) / (nrow(null) + 1)
  )
}
