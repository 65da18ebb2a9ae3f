// There is no Bioconda package or container image yet: dfscreen must be on the task's PATH.
process DFSCREEN_SELECT {
    tag "$meta.id"
    label 'process_low'

    input:
    tuple val(meta), path(matrix), path(phenotypes), val(response)

    output:
    tuple val(meta), path("*.selected.tsv")        , emit: selected
    tuple val(meta), path("*.drss_path.tsv")       , emit: drss_path
    tuple val(meta), path("*.prediction_error.tsv"), emit: prediction_error
    tuple val(meta), path("*.model.json")          , emit: model
    tuple val(meta), path("*.run.json")            , emit: run
    tuple val(meta), path("*.report.html")         , emit: report, optional: true
    tuple val(meta), path("*_mqc.json")            , emit: multiqc
    tuple val(meta), path("*.log")                 , emit: log
    tuple val(meta), path("*.predictions.tsv")     , emit: predictions
    tuple val(meta), path("*.gene_values.tsv")     , emit: gene_values
    tuple val(meta), path("*.evidence.tsv")        , emit: evidence, optional: true
    path "versions.yml"                            , emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def sheet = phenotypes ? "--phenotypes ${phenotypes}" : ''
    def memory = task.memory ? "--memory ${task.memory.toMega()}M" : ''
    def name = response.toString().replace("'", "'\\''")
    """
    set -o pipefail
    dfscreen select ${matrix} \\
        --response '${name}' \\
        ${sheet} \\
        --threads ${task.cpus} \\
        ${memory} \\
        --out . \\
        --prefix '${prefix}' \\
        ${args} \\
        2>&1 | tee '${prefix}.log' >&2

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        dfscreen: \$(dfscreen --version | sed 's/^dfscreen //')
    END_VERSIONS
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    for file in selected.tsv drss_path.tsv prediction_error.tsv predictions.tsv gene_values.tsv evidence.tsv model.json run.json report.html dfscreen_mqc.json log; do
        touch '${prefix}'.\$file
    done

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        dfscreen: \$(dfscreen --version | sed 's/^dfscreen //')
    END_VERSIONS
    """
}
