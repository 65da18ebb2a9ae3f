# contestant.py's twin for cv.glmnet: Rscript glmnet.R FOLDER RESPONSE THREADS ROUNDS
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- function(name) {
  path <- file.path(arguments[1], paste0(name, ".bin"))
  readBin(path, "double", file.size(path) / 8)
}
y <- numbers(arguments[2])
X <- matrix(numbers("X"), nrow = length(y), byrow = TRUE)
seconds <- c()
while (length(seconds) < as.integer(arguments[4]) && sum(seconds) < 8) {
  set.seed(0)
  seconds <- c(seconds, system.time(fit <- suppressWarnings(cv.glmnet(X, y, nfolds = 10, dfmax = 30)))[["elapsed"]])
}
genes <- which(coef(fit, s = "lambda.min")[-1] != 0) - 1
cat(sprintf('{"seconds": %f, "genes": [%s]}\n', min(seconds), paste(genes, collapse = ", ")))
