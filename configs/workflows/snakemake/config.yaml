# Paths are relative to the folder that Snakemake runs in.
matrix: example_data/expr.parquet
phenotypes: example_data/expr_samples.csv   # Remove this line if the responses are all in the matrix.
responses: [GGPPS11, SIM03_05, lesions]
commands: [select, signature]   # Without this line, only select runs.
options: "--seed 0"             # For both commands, such as --transform or --strict.
select_options: ""              # Such as --rule 1se.
signature_options: "--size 5"
# validation:                   # A second cohort, in which each signature is tested.
#   matrix: second.tsv
#   phenotypes: second.csv
#   options: --align            # For another laboratory or platform.
results: results
threads: 2
mem_mb: 2000
