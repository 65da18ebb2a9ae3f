# A continuous response that is itself a gene of the matrix.
#   dfscreen select example_data/expr.parquet --config configs/continuous.yaml
# Keys are the long option names. A flag beats this file. Paths are relative to where you run the command.
response: GGPPS11
family: gaussian

# The values are already on a log scale. Use log2 for raw intensities, and log-cpm for read counts.
transform: none

# c is chosen by cross-validation. More repeats steady the choice in a small study.
folds: 10
repeats: 5
seed: 0
