# Paths are relative to the folder that Snakemake runs in.
matrix: example_data/expr.parquet
phenotypes: example_data/expr_samples.csv   # Remove this line if the responses are all in the matrix.
responses: [GGPPS11, SIM03_05, lesions]
options: "--seed 0"   # Further options for every dfscreen select.
results: results
threads: 2
mem_mb: 2000
