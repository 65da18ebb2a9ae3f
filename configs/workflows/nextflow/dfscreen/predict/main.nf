// There is no Bioconda package or container image yet: dfscreen must be on the task's PATH.
process DFSCREEN_PREDICT {
    tag "$meta.id"
    label 'process_low'

    input:
    tuple val(meta), path(model), path(matrix), path(phenotypes)

    output:
    tuple val(meta), path("*.predictions.tsv")     , emit: predictions
    tuple val(meta), path("*.prediction_error.tsv"), emit: prediction_error
    tuple val(meta), path("*.model.json")          , emit: model, optional: true
    tuple val(meta), path("*.run.json")            , emit: run
    tuple val(meta), path("*.report.html")         , emit: report, optional: true
    tuple val(meta), path("*.log")                 , emit: log
    path "versions.yml"                            , emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}.predict"
    def sheet = phenotypes ? "--phenotypes ${phenotypes}" : ''
    def memory = task.memory ? "--memory ${task.memory.toMega()}M" : ''
    """
    set -o pipefail
    dfscreen predict ${model} ${matrix} \\
        ${sheet} \\
        --threads ${task.cpus} \\
        ${memory} \\
        --out . \\
        --prefix '${prefix}' \\
        ${args} \\
        2>&1 >/dev/null | tee '${prefix}.log' >&2

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        dfscreen: \$(dfscreen --version | sed 's/^dfscreen //')
    END_VERSIONS
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}.predict"
    """
    for file in predictions.tsv prediction_error.tsv model.json run.json report.html log; do
        touch '${prefix}'.\$file
    done

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        dfscreen: \$(dfscreen --version | sed 's/^dfscreen //')
    END_VERSIONS
    """
}
