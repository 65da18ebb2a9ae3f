"""dfscreen predict"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dfscreen.cli.options import MATRIX, Command

if TYPE_CHECKING:
    from dfscreen.cli.session import Session


def execute(session: Session, model_path: str, matrix: str) -> None:
    from dfscreen.analyses.predict import predict, with_cutoff, with_gaps_of
    from dfscreen.cli.terminal import show
    from dfscreen.messages.plurals import counted
    from dfscreen.outputs import wording
    from dfscreen.outputs.tables import prediction_tables
    from dfscreen.readers.model_file import read_model

    model, model_file = read_model(model_path)
    model = with_cutoff(model, session.settings)
    session.inputs.append(model_file)
    session.settings = with_gaps_of(model, session.settings)
    workspace, settings = session.start(), session.settings
    genes = model.genes.names
    dataset = session.read(
        matrix, workspace, [settings.response or model.response, *model.columns], genes, model.transform
    )
    prediction = predict(model, dataset, settings)
    tables = prediction_tables(prediction, model.family, dataset.samples, settings.horizon)
    facts = {
        "response": model.response,
        "n_samples": len(dataset.samples),
        "n_genes": len(dataset.genes),
        "family": model.family.name,
        "labels": model.family.labels,
        **({} if prediction.observed is None else model.family.facts(prediction.observed)),
        "selected": genes,
        "preparation": {"cells_imputed": prediction.cells_imputed},
        "errors": prediction.errors,
    }
    run = session.publish(facts, tables)

    table = tables["predictions.tsv"]
    chances = [name for name in table.header if name.startswith("survival_")] + ["predicted"] * bool(
        model.family.labels
    )
    show(table, [name for name in table.header if not name.startswith("probability_")], chances=chances)
    samples = counted(len(dataset.samples), "sample")
    done = f"Predicted {model.family.prediction_of(model.response)} for {samples} from {counted(len(genes), 'gene')}."
    session.sign_off(
        wording.qualified(done, run, "the predictions"),
        *model.family.prediction_notes(),
        *wording.new_data_remarks(run),
    )


COMMAND = Command(
    "predict",
    "Apply a saved model to new samples.",
    "dfscreen predict dfscreen_out/model.json new.tsv --out predicted",
    {"model": "A model.json from dfscreen select or signature.", **MATRIX},
    ("response", "event", "positive", "horizon", "strata_column", "cutoff",
     "phenotypes", "sample_column", "genes_in", "layer",
     "gene_map", "na_value", "zeros_missing", "exclude_sample", "first_gene", "last_gene", "sample_pattern",
     "threads", "memory", "tmp_dir", "out", "prefix", "quiet", "debug", "strict"),
    execute,
)  # fmt: skip
