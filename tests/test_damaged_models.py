"""Every key of every format of model.json is damaged in turn. None may crash, or predict wrongly in silence."""

import copy
import json
import random
from functools import reduce
from operator import getitem
from unittest import mock

import numpy as np
import pytest

from dfscreen.analyses.predict import predict
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import diverted
from dfscreen.options.settings import Settings
from dfscreen.outputs import spooled
from dfscreen.outputs.predict_files import prediction_facts, prediction_files
from dfscreen.outputs.serialise import as_json
from dfscreen.readers import model_file, read_dataset
from dfscreen.readers.model_file import read_model
from tests.support import ROOT, frame_of, plink, saved, survival

GONE = object()
# No model that dfscreen wrote has these in place of another kind of value.
DAMAGES = (GONE, None, True, "text", 7, [], [None], {}, {"name": 1}, 10**400, float("nan"), float("-inf"))
# These make another model, whose predictions nothing can vouch for.
EDITS = {bool: (True, False), int: (0, -1, 2**70), float: (0.0, -1.0, 1e308), str: ("", "\ud800")}
X, TIME, EVENT = survival(48, 10)
TRAITS = {
    "y": X[:, 1] + X[:, 2],
    "status": np.where(X[:, 1] + X[:, 9] > 0.4, "case", "control"),
    "kind": np.array(list("abc"))[X[:, :3].argmax(axis=1)],
    "time": np.where(EVENT, TIME, np.nan),
    "last_seen": TIME,
    "event": np.where(EVENT, np.tile(["dead", "relapsed"], 24), "alive"),
    "ward": np.tile(["w1", "w2"], 24),
    "pair": np.repeat([f"p{pair}" for pair in range(24)], 2),
    "age": 40 + np.arange(48) % 17,
}
SURVIVAL = "--response time --event event --follow-up last_seen --positive dead --positive relapsed"
RECIPES = {
    "quantity": (1, "--response y --covariate age --covariate ward --size all --zeros-missing --na-value -9"),
    "classes": (2, "--response kind --covariate age --size 2"),
    "pairs": (3, "--response y --pair-column pair --size 2"),
    "cohorts": (3, "--response y --cohort-column ward --size 2"),
    "cutoff": (3, "--response status --cutoff 0.2 --size 2"),
    "strata": (3, f"{SURVIVAL} --strata-column ward --size 2"),
}


def places(value, path=()):
    """The path to every key, and to one item of each list."""
    if isinstance(value, dict | list) and value:
        for key in value if isinstance(value, dict) else [random.Random(str(path)).randrange(len(value))]:
            yield (*path, key)
            yield from places(value[key], (*path, key))


def changed(model, path, value):
    model = copy.deepcopy(model)
    holder = reduce(getitem, path[:-1], model)
    if value is GONE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return model


def outcome(stored, dataset, folder, settings):
    """The columns that are predicted. None for a clear error."""
    (folder / "edited.json").write_text(json.dumps(stored))
    try:
        with diverted():
            model = read_model(str(folder / "edited.json"))[0]
            prediction = predict(model, dataset, settings)
            table = prediction_files(prediction, model, dataset, settings)["predictions.tsv"]
            as_json(prediction_facts(prediction, model, dataset))
    except (DataError, OptionError) as error:
        return None if "\n" in str(error) else pytest.fail(f"No remedy in {error}")
    assert np.isfinite(prediction.applied.predicted).all()
    columns = zip(table.header, zip(*table.rows, strict=True), strict=True)
    return {
        name: cells for name, cells in columns if name.startswith(("predicted", "probability", "survival"))
    }


def assert_sound(stored, dataset, folder):
    settings = Settings.parse({"horizon": 5} if stored["family"] == "cox" else {})
    right, wrong = outcome(stored, dataset, folder, settings), []
    assert right
    for path in places(stored):
        own = reduce(getitem, path, stored)
        for value in (*DAMAGES, *EDITS.get(type(own), ())):
            try:
                found = outcome(changed(stored, path, value), dataset, folder, settings)
            except Exception as error:
                wrong.append((path, value, repr(error)))
            else:
                if found not in (None, right) and not is_another_model(path, own, value):
                    wrong.append((path, value, "other predictions"))
    assert not wrong, "\n".join(f"{path} {str(value)[:20]!r} {fault}" for path, value, fault in wrong)


def is_another_model(path, own, value):
    """A value of the same kind in its place, or fewer genes or covariates."""
    if value is GONE or value == []:
        return {"genes", "covariates"} & set(path[-2:] if isinstance(path[-1], int) else path[-1:])
    kind = float if type(own) in (int, float) and type(value) in (int, float) else type(own)
    return abs(value) <= 1e308 if kind is float and isinstance(value, int | float) else type(value) is kind


@pytest.mark.parametrize("name", RECIPES)
def test_models_of_this_release(dfscreen, tmp_path, name):
    model_format, options = RECIPES[name]
    frame_of(X[:, :0], **TRAITS).to_csv(tmp_path / "sheet.csv")
    data = [saved(tmp_path, X), "--phenotypes", "sheet.csv"]
    dfscreen(
        "signature", *data, *options.split(), "--folds", 2, "--repeats", 1, "--no-report", "--threads", 1
    )
    stored = json.loads((tmp_path / "dfscreen_out/model.json").read_text())
    assert stored["format_version"] == model_format
    # The response is left out, since its bootstrap would take most of the time.
    frame_of(X[:, :0], **{name: TRAITS[name] for name in ("age", "ward", "pair")}).to_csv(
        tmp_path / "sheet.csv"
    )
    assert_sound(stored, read_dataset("data.csv", phenotypes="sheet.csv", memory=10**8), tmp_path)


def trained(dfscreen, folder, *data):
    dfscreen("signature", *data, "--size", 3, "--folds", 2, "--repeats", 1, "--no-report", "--threads", 1)
    return json.loads((folder / "dfscreen_out/model.json").read_text())


def test_a_model_whose_genes_are_found_by_their_symbols(dfscreen, tmp_path):
    symbols, genes = [f"SYM{gene}" for gene in range(10)], frame_of(X).T.rename_axis("probe")
    genes.set_axis(symbols).rename_axis("gene").to_csv("new.csv")
    genes.insert(0, "Gene Symbol", symbols)
    genes.to_csv("probes.csv")
    frame_of(X[:, :0], y=TRAITS["y"]).to_csv("sheet.csv")
    stored = trained(dfscreen, tmp_path, "probes.csv", "--phenotypes", "sheet.csv", "--response", "y")
    assert stored["symbols"]["g1"] == "SYM1"
    assert_sound(stored, read_dataset("new.csv", known_genes=symbols, memory=10**8), tmp_path)


def test_a_model_whose_variants_are_matched_by_allele(dfscreen, tmp_path):
    """The new file counts the other alleles. For the A/T variant, only its frequency can show that."""
    pytest.importorskip("bed_reader")
    counts = np.random.default_rng(0).binomial(2, 0.2, (6, 48))
    y, pairs = counts[:3].sum(axis=0) + 0.1 * X[:, 0], ["AT", *["AG"] * 5]
    variants = [(f"rs{place}", 100 + place, *pair) for place, pair in enumerate(pairs)]
    stored = trained(dfscreen, tmp_path, plink("old", counts, variants, y), "--response", "phenotype")
    assert stored["alleles"]["rs0"] == "A/T"
    assert stored["frequencies"]["rs0"] == pytest.approx(counts[0].mean() / 2)
    swapped = [variants[0], *((name, at, other, one) for name, at, one, other in variants[1:])]
    assert_sound(stored, read_dataset(plink("new", 2 - counts, swapped, [-9] * 48), memory=10**8), tmp_path)


@pytest.mark.parametrize("name", ["model_v1", "model_v2_cox", "model_v2_multinomial"])
def test_models_of_earlier_releases(tmp_path, name):
    stored = json.loads((ROOT / f"tests/fixtures/{name}.json").read_text(encoding="utf-8"))
    model = read_model(str(ROOT / f"tests/fixtures/{name}.json"))[0]
    values = model.genes.means + model.genes.scales * X[:12, : len(model.genes)]
    traits = {each.name: np.resize(each.levels or [50, 60], 12) for each in model.predictors[0].covariates}
    frame = frame_of(np.abs(values)).set_axis(model.genes.names, axis=1).assign(**traits)
    frame.to_csv(tmp_path / "new.csv")
    assert_sound(
        stored, read_dataset(str(tmp_path / "new.csv"), known_genes=model.genes.names, memory=10**8), tmp_path
    )


@pytest.mark.parametrize("key", ["intercept", "covariates"])
def test_the_error_names_the_key(tmp_path, key):
    stored = json.loads((ROOT / "tests/fixtures/model_v2_multinomial.json").read_text(encoding="utf-8"))
    term = {"name": "dose", "coefficient": 1, "mean": 0, "scale": 1}
    of_one_class = {"intercept": 10**400, "covariates": [{"name": "dose", "levels": None, "terms": [term]}]}
    stored["classes"][1][key] = of_one_class[key]
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(DataError, match=f'"{key}" is missing or invalid'):
        read_model(str(tmp_path / "model.json"))


@pytest.mark.parametrize("layout", [{}, {"indent": 2, "ensure_ascii": False}, {"separators": (",", ":")}])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_is_read_alike_in_chunks_of_any_size(tmp_path, monkeypatch, layout, encoding):
    stored = json.loads((ROOT / "tests/fixtures/model_v2_multinomial.json").read_text(encoding="utf-8"))
    names = [f"{odd}{number}" for number in range(20) for odd in ("g", "}", '"genes": [{', "é}, {", "}]\\")]
    for number, predictor in enumerate(stored["classes"]):
        terms = (
            {"name": name, "coefficient": number + place / 7, "mean": 1.0, "scale": 2.0}
            for place, name in enumerate(names)
        )
        predictor["genes"] = list(terms)
    text = json.dumps(stored, **layout)
    (path := tmp_path / "model.json").write_text(text, encoding)
    for chunk in (400, 401, 777, 2**20):
        monkeypatch.setattr(model_file, "CHUNK", chunk)
        model, file = read_model(str(path))
        assert [list(map(vars, each.genes)) for each in model.predictors] == [
            each["genes"] for each in stored["classes"]
        ]
        assert file.size == path.stat().st_size
    for end in range(50, len(text), len(text) // 9):
        path.write_text(text[:end], encoding)
        with pytest.raises(DataError, match="not complete JSON"):
            read_model(str(path))


def test_files_that_wait_on_disk_are_written_whole(dfscreen, tmp_path, monkeypatch):
    command = ["signature", saved(tmp_path, X, kind=TRAITS["kind"]), "--response", "kind", "--size", "all"]
    monkeypatch.setattr(spooled, "ScratchFile", scratch := mock.Mock(wraps=spooled.ScratchFile))
    for name, most, waiting in (("memory", 2**23, 0), ("disk", 30, 2)):
        monkeypatch.setattr(spooled, "IN_MEMORY", most)
        dfscreen(*command, "--folds", 2, "--repeats", 1, "--no-report", "--threads", 1, "--out", name)
        assert scratch.call_count == waiting
    for file in ("model.json", "signature.tsv"):
        assert (tmp_path / "disk" / file).read_bytes() == (tmp_path / "memory" / file).read_bytes()
