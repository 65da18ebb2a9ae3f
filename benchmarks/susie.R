# susieR with its defaults, for probabilities.py: Rscript susie.R FOLDER SAMPLES
# For each response, a line of every gene's probability and then, after each "|", a credible set.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
numbers <- function(name) {
  path <- file.path(arguments[1], paste0(name, ".bin"))
  readBin(path, "double", file.size(path) / 8)
}
X <- matrix(numbers("X"), nrow = n, byrow = TRUE)
Y <- matrix(numbers("Y"), nrow = n)
for (column in seq_len(ncol(Y))) {
  fit <- suppressMessages(suppressWarnings(susieR::susie(X, Y[, column])))
  sets <- vapply(fit$sets$cs, function(genes) paste(genes - 1, collapse = " "), "")
  cat(paste(c(paste(round(fit$pip, 4), collapse = " "), sets), collapse = "|"), "\n")
}
