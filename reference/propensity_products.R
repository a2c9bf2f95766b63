# What joins the model of exposure, from "Products and steps" in docs/propensity.md. Own, throughout.
# Needs propensity_model.R. `people` are those of the `fit`.

cut_off <- function(values) pmin(pmax(standardised(values), -3), 3)

# The indicators of the confounders and of the sites, each under its confounder's name.
level_variables <- function(people, names) {
  do.call(cbind, c(list(matrix(0, nrow(people), 0)), lapply(names, function(name) {
    columns <- indicators(people[[name]])
    structure(columns, dimnames = list(NULL, rep(name, ncol(columns))))
  })))
}

# Step 1.
product_variables <- function(people, named, added, fit) {
  cut <- vapply(curved(people, named), cut_off, fit$p)
  squares <- structure(cut^2, dimnames = list(NULL, paste(colnames(cut), colnames(cut), sep = " x ")))
  cbind(
    level_variables(people, c(named$confounders, "site")), cut, squares, added,
    propensity = if (diff(range(fit$slope)) >= 1e-6) cut_off(fit$slope)
  )
}

# What each person gives to the three sums of a shift, and its divisor.
shift_parts <- function(fit, event) {
  y <- event / fit$share
  c <- residual_of(fit, y)
  list(imbalance = fit$share * (fit$x - fit$p), association = fit$w * c, c = c, error = sqrt(sum(y * fit$w)))
}

# Step 2: a row for each product, from the largest shift down. `noise` is the variance of its imbalance.
products_of <- function(variables, fit, parts) {
  centred <- sweep(variables, 2, colSums(fit$w * variables) / sum(fit$w))
  pairs <- which(upper.tri(diag(ncol(centred)), diag = TRUE), arr.ind = TRUE)
  summed <- function(values, power = 1) crossprod(centred^power, values * centred^power)[pairs]
  size <- summed(fit$w, 2)
  slope <- ifelse(size > 1e-12, summed(parts$association) / size, 0)
  imbalance <- summed(parts$imbalance)
  table <- cbind(
    one = pairs[, 1], other = pairs[, 2], slope = slope, imbalance = imbalance, noise = summed(fit$share * fit$w, 2),
    shift = imbalance * slope / parts$error
  )
  list(centred = centred, table = table[order(-abs(table[, "shift"])), , drop = FALSE])
}

# The products in these `rows` of the table, as columns.
product_columns <- function(products, rows) {
  one <- products$centred[, products$table[rows, "one"], drop = FALSE]
  other <- products$centred[, products$table[rows, "other"], drop = FALSE]
  structure(one * other, dimnames = list(NULL, paste(colnames(one), colnames(other), sep = " x ", recycle0 = TRUE)))
}

# Step 3: the step with the largest shift, if that is above `least`.
best_step <- function(values, fit, parts, least) {
  above <- outer(values, unique(quantiles(values, 1:99 / 100)), ">") + 0
  shifts <- abs(crossprod(above, parts$imbalance) * crossprod(above, parts$association)) / (sum(fit$w) / 40 * parts$error)
  if (max(shifts) > least) above[, which.max(shifts)]
}

# Steps 4 to 6. `fit_with` fits the model with further terms. A term's name is those of its parts, as in "age x step:week".
with_products <- function(fit_with, people, named, first_terms) {
  added <- matrix(0, nrow(people), 0)
  joined <- list(steps = character(), products = character(), rounds = 0, all_pairs = FALSE)
  fit <- fit_with(added, NULL)
  if (!any(people$event == 1)) return(list(fit = fit, joined = joined))
  least <- max(0.02, 3 / sqrt(nrow(people)))
  room <- if (smaller_arm(people) < 5 * first_terms) 0 else min(30, smaller_arm(people) %/% 20)
  repeat {
    parts <- shift_parts(fit, people$event)
    products <- products_of(product_variables(people, named, added, fit), fit, parts)
    if (joined$rounds == 3) break
    steps <- utils::head(Filter(length, lapply(curved(people, named), best_step, fit, parts, least)), room)
    chosen <- product_columns(products, utils::head(which(abs(products$table[, "shift"]) > least), room - length(steps)))
    if (length(steps) + ncol(chosen) == 0) break
    names(steps) <- sprintf("step:%s", names(steps))
    joined$steps <- c(joined$steps, names(steps))
    joined$products <- c(joined$products, colnames(chosen))
    joined$rounds <- joined$rounds + 1
    added <- cbind(added, do.call(cbind, steps), chosen)
    fit <- fit_with(added, fit$b)
  }
  before <- list(fit = fit, parts = parts, products = products)
  table <- products$table
  joined$all_pairs <- abs(sum(table[, "shift"])) > 0.05 && room > 0 && nrow(people) >= 20 * nrow(table)
  if (joined$all_pairs) {
    total <- 0
    for (row in seq_len(nrow(table))) total <- total + table[row, "slope"] * drop(product_columns(products, row))
    fit <- fit_with(cbind(added, standardised(total)), fit$b)
  }
  list(fit = fit, joined = joined, before = before)
}
