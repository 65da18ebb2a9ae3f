# Three or more classes, with markers for each.
#   dfscreen select example_data/expr.parquet --config configs/subtypes.yaml
phenotypes: example_data/expr_samples.csv
response: subtype
family: multinomial               # Needed only where the classes are coded as numbers.
class: [compact, spreading, tall] # Samples of any other class, such as QC, are left out.
