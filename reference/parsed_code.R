# The definitions of an R file as text that depends on the parsed code alone. The file is never run.
# Not deparse(), whose layout changes between versions of R.

parsed_text <- function(code) {
  if (is.symbol(code)) return(paste0("`", as.character(code), "`"))
  if (is.null(code)) return("NULL")
  if (is.character(code)) return(paste0("\"", gsub("([\"\\\\])", "\\\\\\1", code), "\""))
  if (is.atomic(code)) return(paste0(typeof(code), ":", if (is.double(code)) sprintf("%.15g", code) else code))
  parts <- as.list(code)
  if (identical(parts[[1]], as.symbol("function"))) parts <- parts[1:3] # the fourth is its place in the file
  texts <- vapply(parts, parsed_text, "")
  paste0("(", paste0(names(parts), "=", texts, collapse = ","), ")")
}

# A named list: each function by its name, and any other statement by its line.
parsed_definitions <- function(path) {
  statements <- parse(path, keep.source = TRUE, encoding = "UTF-8")
  found <- list()
  for (i in seq_along(statements)) {
    code <- statements[[i]]
    assigns <- is.call(code) && is.symbol(code[[1]]) && as.character(code[[1]]) %in% c("<-", "=")
    if (assigns && is.symbol(code[[2]]) && is.call(code[[3]]) && identical(code[[3]][[1]], as.symbol("function"))) {
      found[[as.character(code[[2]])]] <- parsed_text(code[[3]])
    } else {
      found[[paste("a statement at line", attr(statements, "srcref")[[i]][1])]] <- parsed_text(code)
    }
  }
  found
}
