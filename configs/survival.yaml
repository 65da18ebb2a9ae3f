# A censored survival time, by Cox regression.
#   dfscreen select example_data/expr.parquet --config configs/survival.yaml
phenotypes: example_data/expr_samples.csv
response: survival_days
event: died         # Which times ended in the event. The others are censored.
positive: 1         # Needed only where the column's values leave it unclear.
