# Two classes, from a sample sheet.
#   dfscreen select example_data/leukemia_expression.tsv.gz --config configs/case_control.yaml
phenotypes: example_data/leukemia_samples.csv
response: mol_biol
family: binomial
positive: BCR/ABL   # Predictions are the probability of this class.

# These stay in every model, the baseline too, so the genes must add something to them.
covariate: [age, sex]
missing: mean       # A few patients lack one of them.
