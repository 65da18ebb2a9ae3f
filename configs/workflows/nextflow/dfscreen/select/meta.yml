name: dfscreen_select
description: Select the few genes that explain a trait, by thresholded decorrelated forward regression
keywords: [gene expression, variable selection, regression]
tools:
  - dfscreen:
      description: Thresholded decorrelated forward regression with cross-validated prediction error
      doi: 10.48550/arXiv.2408.12272 # The method's paper.
input:
  - - meta: {type: map, description: "The run's information, such as [id: 'GGPPS11']"}
    - matrix: {type: file, description: The expression matrix}
    - phenotypes: {type: file, description: "A sample sheet, or [] if the response is in the matrix"}
    - response: {type: string, description: The name of the trait}
output:
  selected:
    - - meta: {type: map, description: The run's information}
      - "*.selected.tsv": {type: file, pattern: "*.selected.tsv", description: The selected genes}
  drss_path:
    - - meta: {type: map, description: The run's information}
      - "*.drss_path.tsv": {type: file, pattern: "*.drss_path.tsv", description: The forward path}
  prediction_error:
    - - meta: {type: map, description: The run's information}
      - "*.prediction_error.tsv": {type: file, pattern: "*.prediction_error.tsv", description: The error estimates}
  model:
    - - meta: {type: map, description: The run's information}
      - "*.model.json": {type: file, pattern: "*.model.json", description: The model for dfscreen predict}
  run:
    - - meta: {type: map, description: The run's information}
      - "*.run.json": {type: file, pattern: "*.run.json", description: "Settings, checksums and warnings"}
  report:
    - - meta: {type: map, description: The run's information}
      - "*.report.html": {type: file, pattern: "*.report.html", description: The report}
  multiqc:
    - - meta: {type: map, description: The run's information}
      - "*_mqc.json": {type: file, pattern: "*_mqc.json", description: A section for MultiQC}
  log:
    - - meta: {type: map, description: The run's information}
      - "*.log": {type: file, pattern: "*.log", description: Messages and the selected ids}
  predictions:
    - - meta: {type: map, description: The run's information}
      - "*.predictions.tsv": {type: file, pattern: "*.predictions.tsv", description: The held-out predictions}
  gene_values:
    - - meta: {type: map, description: The run's information}
      - "*.gene_values.tsv": {type: file, pattern: "*.gene_values.tsv", description: The leading genes' values by sample}
  evidence:
    - - meta: {type: map, description: The run's information}
      - "*.evidence.tsv": {type: file, pattern: "*.evidence.tsv", description: Each gene's probability}
  versions:
    - versions.yml: {type: file, pattern: versions.yml, description: Software versions}
authors: []
