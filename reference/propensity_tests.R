# The score and its draws, from "The tests" in docs/propensity.md. Own, throughout. Needs propensity_model.R.
#
# `terms` has a row for each person whom the sums run over: their look, site, x, y, p and c, and their model's k.

compared <- function(rows) rows[rows$p > 0 & rows$p < 1, , drop = FALSE]

# The terms of a model's people after one-time exposure, where c is the residual of `outcome`.
fitted_terms <- function(model, outcome) {
  people <- model$people[model$kept, ]
  fit <- model$fit
  c <- residual_of(fit, outcome)
  weight <- people$event * c^2 * fit$w
  k <- if (sum(weight) > 0) sum(weight / (1 - leverage_of(fit))) / sum(weight) else 1
  data.frame(look = people$look, site = people$site, x = fit$x, y = people$event, p = fit$p, c = c, k = k, eta = fit$eta)
}

# The terms where the sums run over the cases alone.
case_terms <- function(cases) {
  cases <- compared(cases)
  one <- rep(1, nrow(cases))
  data.frame(look = cases$look, site = cases$site, x = cases$exposed, y = one, p = cases$p, c = one, k = one)
}

score_sums <- function(terms) {
  with(terms, list(T = sum(c * (x - p)), V = sum(k * c^2 * p * (1 - p)), R = sum(k * c^2 * (x - p)^2)))
}

over_root <- function(score, variance) ifelse(variance > 0, score / sqrt(variance), 0)

# Who is drawn singly.
drawn_singly <- function(terms, most = 20000) {
  heavy <- with(terms, abs(c) > sqrt(sum(y * c^2 * p * (1 - p))) / 5)
  Find(function(these) sum(these) <= most, list(heavy | terms$y == 1, heavy, heavy & FALSE))
}

# T and R of each draw (rows) at each look so far (columns). `uniforms` has a column for each draw, and rows to spare.
drawn_sums <- function(terms, look, uniforms) {
  singly <- drawn_singly(terms)
  rest <- terms[!singly, ]
  variance <- vapply(seq_len(look), function(k) with(rest[rest$look == k, ], sum(c^2 * p * (1 - p))), 0)
  each <- terms[singly, ]
  each <- each[order(each$look, round(each$p, 6), round(each$c, 6)), ]
  gives <- each$c * ((uniforms[look + seq_len(nrow(each)), , drop = FALSE] < each$p) - each$p)
  normal <- sqrt(variance) * stats::qnorm(uniforms[seq_len(look), , drop = FALSE])
  so_far <- outer(c(seq_len(look), each$look), seq_len(look), "<=")
  list(
    T = crossprod(rbind(normal, gives), so_far),
    R = crossprod(rbind(matrix(variance, look, ncol(uniforms)), gives^2), so_far)
  )
}
