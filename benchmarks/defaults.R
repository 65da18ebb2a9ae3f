# cv.glmnet or susie with their defaults, for whole_studies.py: Rscript defaults.R FOLDER SAMPLES FAMILY|susie
# Prints the seconds that all the responses in Y.bin took together.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
family <- arguments[3]
numbers <- function(name) {
  path <- file.path(arguments[1], paste0(name, ".bin"))
  readBin(path, "double", file.size(path) / 8)
}
X <- matrix(numbers("X"), nrow = n, byrow = TRUE)
Y <- matrix(numbers("Y"), nrow = n)
responses <- if (family == "cox") list(survival::Surv(Y[, 1], Y[, 2])) else asplit(Y, 2)
fit <- function(X, y) if (family == "susie") susieR::susie(X, c(y)) else cv.glmnet(X, if (family == "cox") y else c(y), family = family)
quietly <- function(X, y) suppressMessages(suppressWarnings(fit(X, y)))
set.seed(0)
invisible(quietly(X[, 1:20], responses[[1]]))  # Loading packages is not part of the race.
cat(system.time(for (y in responses) quietly(X, y))[["elapsed"]], "\n")
