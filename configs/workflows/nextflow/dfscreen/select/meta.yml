name: dfscreen_select
description: Select the few genes that explain a trait, by thresholded decorrelated forward regression
keywords: [gene expression, variable selection, regression]
tools:
  - dfscreen:
      description: Thresholded decorrelated forward regression with cross-validated prediction error
input:
  - - meta: {type: map, description: "The run's information, such as [id: 'GGPPS11']"}
    - matrix: {type: file, description: The expression matrix}
    - phenotypes: {type: file, description: "A sample sheet, or [] if the response is in the matrix"}
    - response: {type: string, description: The name of the trait}
output:
  selected: {type: file, pattern: "*.selected.tsv", description: The selected genes}
  drss_path: {type: file, pattern: "*.drss_path.tsv", description: The forward path}
  prediction_error: {type: file, pattern: "*.prediction_error.tsv", description: The error estimates}
  model: {type: file, pattern: "*.model.json", description: The model for dfscreen predict}
  run: {type: file, pattern: "*.run.json", description: "Settings, checksums and warnings"}
  report: {type: file, pattern: "*.report.html", description: The report}
  multiqc: {type: file, pattern: "*_mqc.json", description: A section for MultiQC}
  log: {type: file, pattern: "*.log", description: Messages and the selected ids}
  versions: {type: file, pattern: versions.yml, description: Software versions}
