# Summaries of simulated studies (Morris, White and Crowther, 2019), and regressions on simulated people.
# Each summary is a value and its Monte Carlo standard error.

share <- function(hits) c(mean(hits), sqrt(mean(hits) * mean(!hits) / length(hits)))
average <- function(x) c(mean(x), sd(x) / sqrt(length(x)))

# The error is that of Maritz and Jarrett (1978), from the beta distribution of a uniform order statistic.
percentile <- function(x, level) {
  n <- length(x)
  rank <- ceiling(level * n)
  weights <- diff(pbeta((0:n) / n, rank, n - rank + 1))
  c(quantile(x, level, names = FALSE), sqrt(cov.wt(cbind(sort(x)), weights, method = "ML")$cov))
}

# `endings` has a row for each study: whether it signalled, and its last look, time and size.
operating <- function(endings, looks) {
  signal <- endings[, 1] == 1
  list(
    power = share(signal), time_to_signal = average(endings[signal, 3]), time_to_end = average(endings[, 3]),
    size_at_end = average(endings[, 4]),
    by_look = lapply(seq_len(max(looks, endings[, 2])), function(k) share(signal & endings[, 2] <= k))
  )
}

# `fits` has the logs of each study's estimate and limits. Two quartiles have the correlation 1/3.
accuracy <- function(fits, rr) {
  finite <- apply(is.finite(fits), 1, all)
  limits <- na.omit(fits)
  bias <- fits[finite, 1] - log(rr)
  errors <- c(percentile(bias, 0.25)[2], -percentile(bias, 0.75)[2])
  list(
    finite = share(finite), coverage = share(limits[, 2] <= log(rr) & log(rr) <= limits[, 3]),
    bias = percentile(bias, 0.5),
    spread = c(IQR(bias), sqrt(errors %*% matrix(c(1, 1 / 3, 1 / 3, 1), 2) %*% errors)) / 1.35,
    width = percentile(fits[finite, 3] - fits[finite, 2], 0.5)
  )
}

# A binomial regression: its coefficients after the intercept. With `people`, also the logs of the risk if nobody
# were exposed and of the relative risk, with errors by the delta method. Exposure is then the last term.
regression <- function(terms, events, trials, link, people = NULL) {
  x <- cbind(1, terms)
  family <- binomial(link)
  start <- c(family$linkfun(sum(events) / sum(trials)), rep(0, ncol(terms)))
  fit <- glm.fit(x, events / trials, trials, start = start, family = family)
  covariance <- solve(crossprod(x, x * fit$weights))
  found <- list(value = I(unname(fit$coefficients[-1])), error = I(sqrt(diag(covariance))[-1]))
  if (is.null(people)) {
    return(found)
  }
  arms <- lapply(0:1, function(arm) {
    x[, ncol(x)] <- arm
    eta <- drop(x %*% fit$coefficients)
    risk <- weighted.mean(family$linkinv(eta), people)
    slope <- colSums(x * family$mu.eta(eta) * people) / sum(people) / risk
    list(log = log(risk), slope = slope, each = family$linkinv(eta) / risk - 1)
  })
  summary <- function(a) c(a$log, sqrt(a$slope %*% covariance %*% a$slope + sum(people * a$each^2) / sum(people)^2))
  c(found, list(risk = summary(arms[[1]]), ratio = summary(Map("-", arms[[2]], arms[[1]]))))
}
