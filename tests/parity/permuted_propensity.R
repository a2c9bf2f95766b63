# The reference's permuted IPTW statistic on cases small enough to work by hand, from the formulas of the 2012 report
# (IV.A.3, IV.B.1 and IV.B.2). Run from the project's root: Rscript tests/parity/permuted_propensity.R
source("reference/fitting.R")
source("reference/gs_iptw.R")

# Site A has the shares 1/4 and 3/4 in its two blocks. Site B joins at look 2, with 1/4.
people <- data.frame(
  site = rep(c("A", "B"), c(8, 4)), block = rep(c(1, 2, 2), each = 4),
  exposed = c(0, 0, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1), event = c(1, 1, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0)
)
permuted <- c(1, 0, 0, 0, 1, 1, 1, 0, 1, 0, 0, 0)

statistic <- function(rows, look, ..., estimator = "by-site", covariates = data.frame(block = factor(people$block))) {
  settings <- list(estimator = estimator, site_weights = "size", site_interactions = FALSE, ...)
  drop(iptw_statistics(people[rows, ], covariates[rows, , drop = FALSE], cbind(permuted[rows]), look, 1, "known", settings))
}
check <- function(found, difference, variance) stopifnot(abs(found - difference / sqrt(variance)) < 1e-12)

# With one block so far, both choices take 1/4, and later blocks play no part. The risks are 1 and 1/3.
check(statistic(1:12, 1, permuted_propensity = "look"), 2 / 3, 2 / 27)
check(statistic(1:12, 1, permuted_propensity = "site"), 2 / 3, 2 / 27)

# Site A alone. Its blocks' shares give the risks 2/3 and 1/6; its own share of 1/2 gives 1/2 and 1/4.
check(statistic(1:8, 2), 1 / 2, 1 / 12)
check(statistic(1:8, 2, permuted_propensity = "look"), 1 / 2, 1 / 12)
check(statistic(1:8, 2, permuted_propensity = "site"), 1 / 4, 7 / 64)

# Site B has the difference -1/3, the variance 2/27 and a third of the people.
check(statistic(1:12, 2, permuted_propensity = "site"), 2 / 3 * 1 / 4 - 1 / 3 * 1 / 3, 4 / 9 * 7 / 64 + 1 / 9 * 2 / 27)

# Pooled, with the weights 2 and 2 at site A, and 4 and 4/3 at site B.
for (estimator in c("pooled", "wls")) {
  found <- statistic(1:12, 2, permuted_propensity = "site", estimator = estimator)
  check(found, 1 / 3 - 5 / 18, (56 / 9 + 1024 / 243) / 12^2)
}
stopifnot(statistic(1:12, 2, permuted_propensity = "site", estimator = "glm") == statistic(1:12, 2, estimator = "glm"))

# Restriction keeps site A's second block, whose share is 3/4, and not the site's 1/2.
check(statistic(1:8, 2, permuted_propensity = "site", restrict = c(0.5, 0.9)), 1 / 3, 2 / 27)

# It keeps persons 1 and 4. Half of them were exposed, but a permutation exposes each with the chance 1/4.
# This one exposes neither, so both are comparators with the weight 4/3.
pair <- data.frame(kept = c(1, 0, 0, 1, rep(0, 8)))
permuted[1:4] <- c(0, 0, 1, 0)
check(statistic(1:4, 1, permuted_propensity = "site", restrict = c(0.1, 0.9), covariates = pair), -1 / 2, 2 / 9)

refusal <- tryCatch(statistic(1:8, 2, permuted_propensity = "block"), error = conditionMessage)
stopifnot(identical(refusal, 'permuted_propensity must be "look" or "site"'))
