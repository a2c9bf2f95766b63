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

over_root <- function(score, variance) ifelse(variance > 1e-12, score / sqrt(variance), 0)

# Who is drawn singly.
drawn_singly <- function(terms, most = 20000) {
  heavy <- with(terms, abs(c) > sqrt(sum(y * c^2 * p * (1 - p))) / 5)
  Find(function(these) sum(these) <= most, list(heavy | terms$y == 1, heavy, heavy & FALSE))
}

# What a draw consists of: the `variance` of each look's normal term, and the people who are drawn `singly`, in their order.
draw_parts <- function(terms, look) {
  singly <- drawn_singly(terms)
  rest <- terms[!singly, ]
  each <- terms[singly, c("look", "p", "c", "y")]
  list(
    variance = I(vapply(seq_len(look), function(k) with(rest[rest$look == k, ], sum(c^2 * p * (1 - p))), 0)),
    singly = each[order(each$look, round(each$p, 6), round(each$c, 6)), ]
  )
}

# T and R of each draw (rows) at each look so far (columns), from the normal terms. `uniforms` has a row for each look.
normal_sums <- function(variance, uniforms) {
  so_far <- outer(seq_along(variance), seq_along(variance), "<=")
  list(T = crossprod(sqrt(variance) * stats::qnorm(uniforms), so_far), R = crossprod(variance + 0 * uniforms, so_far))
}

# Those `sums` with some of the people who are drawn singly. `uniforms` has a row for each of them.
with_people <- function(sums, people, uniforms) {
  gives <- people$c * ((uniforms < people$p) - people$p)
  so_far <- outer(people$look, seq_len(ncol(sums$T)), "<=")
  list(T = sums$T + crossprod(gives, so_far), R = sums$R + crossprod(gives^2, so_far))
}
