name: dfscreen_signature
description: Build a predictor of a trait from a panel of genes, or from all
keywords: [gene expression, prediction, regression]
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
  signature:
    - - meta: {type: map, description: The run's information}
      - "*.signature.tsv": {type: file, pattern: "*.signature.tsv", description: The genes and their weights}
  size_curve:
    - - meta: {type: map, description: The run's information}
      - "*.size_curve.tsv": {type: file, pattern: "*.size_curve.tsv", description: The held-out error at each size}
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
  versions:
    - versions.yml: {type: file, pattern: versions.yml, description: Software versions}
authors: []
