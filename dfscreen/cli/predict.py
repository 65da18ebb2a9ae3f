"""dfscreen predict"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, Command

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session, model_path: str, matrix: str) -> None:
    from dfscreen.analyses.applying import check_options, transform_name, with_usable_transform
    from dfscreen.analyses.new_sample_appraisal import appraise_new_samples
    from dfscreen.analyses.predict import predict, with_cutoff, with_gaps_of
    from dfscreen.cli.terminal import show
    from dfscreen.messages.notices import warn
    from dfscreen.messages.plurals import counted
    from dfscreen.outputs import predict_wording, wording
    from dfscreen.outputs.predict_files import prediction_facts, prediction_files
    from dfscreen.outputs.serialise import Table
    from dfscreen.readers.model_file import read_model

    model, model_file = read_model(model_path)
    model = with_cutoff(model, session.settings)
    session.settings = with_usable_transform(model, session.settings)
    check_options(model, session.settings)
    session.inputs.append(model_file)
    session.settings = with_gaps_of(model, session.settings)
    workspace, settings = session.start(), session.settings
    genes = model.genes.names
    # The matrix's layout is told by its genes, which another platform may know only by their symbols.
    clues = [*genes, *(model.symbols[gene] for gene in genes if gene in model.symbols)]
    wanted = [settings.response or model.response, *model.columns]
    dataset = session.read(matrix, workspace, wanted, clues, transform_name(model, settings))
    prediction = predict(model, dataset, settings)
    files = prediction_files(prediction, model, dataset, settings)
    facts = prediction_facts(prediction, model, dataset) | appraise_new_samples(prediction, settings)
    if settings.figures and not prediction.performance:
        warn("--figures has nothing to draw, since the samples lack the response.")
    run = session.publish(facts, files, has_report=prediction.performance is not None)

    table = files["predictions.tsv"]
    assert isinstance(table, Table)
    chances = [name for name in table.header if name.startswith("survival_")] + ["predicted"] * bool(
        model.family.labels
    )
    show(table, [name for name in table.header if not name.startswith("probability_")], chances=chances)
    samples = counted(len(dataset.samples), "sample")
    used = counted(len(genes) - len(run["absent"]["genes"]), "gene")
    done = f"Predicted {model.family.prediction_of(model.response)} for {samples} from {used}."
    session.sign_off(
        wording.qualified(done, run, "the predictions"),
        *model.family.prediction_notes(),
        *predict_wording.verdict(run),
        *predict_wording.overlap_remarks(run),
        *predict_wording.alignment_remarks(run),
        *[f"{session.folder.path('model.json')} serves single samples from this platform."] * run["aligned"],
    )


COMMAND = Command(
    "predict",
    "Apply a saved model to new samples, and validate it if they have the response.",
    "dfscreen predict dfscreen_out/model.json new.tsv --out predicted",
    {"model": "A model.json from dfscreen select or signature.", **MATRIX},
    ("response", "event", "positive", "horizon", "strata_column", "cutoff",
     "align", "prevalence", "allow_absent", "transform", "group_column", "pair_column", "seed",
     "phenotypes", "sample_column", "genes_in", "layer",
     "gene_map", "na_value", "zeros_missing", "exclude_sample", "first_gene", "last_gene", "sample_pattern",
     "threads", "memory", "tmp_dir", "out", "prefix", "figures", "no_report", "quiet", "debug", "strict",
     "follow_up", "exclude_samples", "ignore_check"),
    execute,
)  # fmt: skip
