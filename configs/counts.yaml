# A response that counts something. The Poisson family is never guessed, so name it.
#   dfscreen select example_data/expr.parquet --config configs/counts.yaml
phenotypes: example_data/expr_samples.csv
response: lesions
family: poisson     # quasipoisson also takes fractions.

exclude: [GGPPS11]     # Not a candidate.
group-column: family   # Siblings stay in one fold, or the error would be too low.
