# What other authors' packages give for the models of GS GEE and GS IPTW. `people` has one row a person, with
# event, exposed, time (1 for one-time exposure), sex, age and site.

tight <- glm.control(epsilon = 1e-12, maxit = 100)

outcome_model <- event ~ exposed + sex + age + site + offset(log(time))

with_limits <- function(effect, se) effect + c(0, -1, 1) * qnorm(0.975) * se

# The adjusted ratio and its robust 95% limits.
sandwich_ratio <- function(people, family) {
  fit <- glm(outcome_model, family, people, control = tight)
  exp(with_limits(coef(fit)[["exposed"]], sqrt(sandwich::sandwich(fit)["exposed", "exposed"])))
}

geepack_ratio <- function(people, family) {
  people$person <- seq_len(nrow(people))
  fit <- geepack::geeglm(
    outcome_model, family = get(family), data = people, id = person, corstr = "independence",
    control = geepack::geese.control(epsilon = 1e-12)
  )
  exp(with_limits(coef(fit)[["exposed"]], summary(fit)$coefficients["exposed", "Std.err"]))
}

# The generalised score statistic in the form of Boos (1992), from the full model's estimating functions at the
# null fit: the square of the first Newton step in the exposure's coefficient, over its sandwich variance.
sandwich_score <- function(people, family) {
  fit <- glm(update(outcome_model, . ~ . - exposed), family, people, control = tight)
  fit <- glm(formula(fit), family, people, start = coef(fit), control = tight)
  fit$x <- model.matrix(outcome_model, people)
  scores <- sandwich::estfun(fit)
  inverse <- solve(crossprod(fit$x, weights(fit, "working") * fit$x))
  step <- (inverse %*% colSums(scores))["exposed", ]
  variance <- (inverse %*% (nrow(people) * sandwich::meat(fit)) %*% inverse)["exposed", "exposed"]
  unname(max(step, 0)^2 / variance)
}

# The risk difference and its robust 95% limits, by weighted least squares or by an adjusted linear model.
sandwich_difference <- function(people, estimator) {
  e <- fitted(glm(exposed ~ sex + age + site + factor(block), binomial, people, control = tight))
  people$weight <- ifelse(people$exposed == 1, 1 / e, 1 / (1 - e))
  fit <- switch(estimator,
    "wls" = lm(event ~ exposed, people, weights = weight),
    "glm" = lm(event ~ exposed + sex + age + site + factor(block), people)
  )
  with_limits(coef(fit)[["exposed"]], sqrt(sandwich::vcovHC(fit, "HC0")["exposed", "exposed"]))
}
