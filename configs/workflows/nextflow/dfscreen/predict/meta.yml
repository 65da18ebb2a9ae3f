name: dfscreen_predict
description: Apply a model to another cohort, and validate it there
keywords: [gene expression, prediction, validation]
tools:
  - dfscreen:
      description: Thresholded decorrelated forward regression with cross-validated prediction error
      doi: 10.48550/arXiv.2408.12272 # The method's paper.
input:
  - - meta: {type: map, description: "The run's information, such as [id: 'GGPPS11']"}
    - model: {type: file, description: The model.json of dfscreen signature or select}
    - matrix: {type: file, description: The new samples' matrix}
    - phenotypes: {type: file, description: "A sample sheet, or []"}
output:
  predictions:
    - - meta: {type: map, description: The run's information}
      - "*.predictions.tsv": {type: file, pattern: "*.predictions.tsv", description: "The predictions"}
  prediction_error:
    - - meta: {type: map, description: The run's information}
      - "*.prediction_error.tsv": {type: file, pattern: "*.prediction_error.tsv", description: "Each metric with its interval and baseline"}
  model:
    - - meta: {type: map, description: The run's information}
      - "*.model.json": {type: file, pattern: "*.model.json", description: "The aligned model, for single samples from this platform"}
  run:
    - - meta: {type: map, description: The run's information}
      - "*.run.json": {type: file, pattern: "*.run.json", description: "Settings, checksums and warnings"}
  report:
    - - meta: {type: map, description: The run's information}
      - "*.report.html": {type: file, pattern: "*.report.html", description: "The validation, if the samples have the response"}
  log:
    - - meta: {type: map, description: The run's information}
      - "*.log": {type: file, pattern: "*.log", description: "Messages"}
  versions:
    - versions.yml: {type: file, pattern: versions.yml, description: Software versions}
authors: []
