"""Clinical columns among the genes, and responses that their family does not suit."""

import numpy as np
import pytest

import dfscreen
from dfscreen.families.labels import positive_of
from dfscreen.study.checks.headings import names_a_trait
from tests.study.checks.studies import counts, doubts, logged, only
from tests.support import frame_of

TIMES = np.random.default_rng(0).exponential(30, 60).round(1) + 0.1
EVENTS = np.arange(60) % 3 > 0


def test_headings_of_traits_and_of_genes():
    traits = "Age,OS.time,timerecurrence,eventdeath,posnodes,days_to_last_followup,_age at CSF collection,ER status"
    traits += ",tumor_size,PFS_MONTHS,histtype,BMI"
    genes = (
        "BMI1,AGER,OS9,TIMELESS,BCR,TTR,MOS,STAG2,DAXX,death associated protein,sex determining region Y,ER"
    )
    genes += ",Eubacterium hallii group,tumor protein p53,survival of motor neuron 1,HER2,PATJ,T,SIZN1,Tnf"
    assert [name for name in traits.split(",") if not names_a_trait(name)] == []
    assert [name for name in genes.split(",") if names_a_trait(name)] == []


def test_clinical_columns_show_by_heading_or_by_values():
    X, y = logged()
    X[:, 1], X[:, 2], X[:, 3] = np.arange(60) % 3, np.linspace(100, 900, 60) + 0.5, np.arange(60) % 2
    names = ["follow_up_years", "Stadium", "Ferritin", "Raucher", "TP53"]
    message = only(doubts(X, y, genes=names), "clinical-columns")
    assert "follow_up_years, Stadium, Ferritin, Raucher. " in message
    assert "--first-gene TP53" in message
    assert not doubts(X, y, genes=names, exclude=names[:3], covariate="Raucher")
    assert "--last-gene g115" in only(doubts(X[:, ::-1], y), "clinical-columns")


def test_whole_numbers_can_be_genes():
    X, y = logged()
    assert not doubts(np.column_stack([X, X[:, :40] > 9]), y)  # Mutations after the expression.
    X[:, :3] += 12
    assert not doubts(
        np.array([[float(f"{value:.5g}") for value in row] for row in 2**X]), y, transform="log2"
    )
    sparse = counts(depth=0.001)[0]
    sparse[:, 0] = sparse[:, 0] > 0
    assert not doubts(np.log2(sparse + 1), y)


def test_a_selected_trait_is_named_wherever_it_stands():
    X, y = logged(p=300)
    frame = frame_of(X)
    assert not dfscreen.select(frame, y, splits=0).checks
    frame.insert(150, "Tage", np.round(400 + 100 * y))
    (check,) = dfscreen.select(frame, y, splits=0).checks
    assert check["code"] == "clinical-column-selected"
    assert "--exclude Tage" in check["message"]


def test_a_selected_mutation_is_a_gene():
    X, _ = logged(p=300)
    X[:, 260:] = X[:, 260:] > X[:, 260:].mean(axis=0)
    result = dfscreen.select(X, 3 * X[:, 280] + X[:, 0], splits=0, repeats=1)
    assert 280 in result.selected
    assert not result.checks


@pytest.mark.parametrize(
    ("time", "event", "labels"),
    [
        ("OS.time", "OS", (0, 1)),
        ("PFS_MONTHS", "PFS_STATUS", ("0:CENSORED", "1:PROGRESSION")),
        ("time", "status", (1, 2)),
        ("survival in months", "event indicator", (0, 1)),
        ("days_to_last_followup", "vital_status", ("Alive", "Dead")),
        ("futime", "outcome", ("alive", "died")),
        ("y", "event", (0, 1)),
    ],
)
def test_a_censored_time(time, event, labels):
    X, sheet = logged()[0], {"sex": np.arange(60) % 2, event: np.array(labels)[EVENTS.astype(int)]}
    message = only(doubts(X, TIMES, sheet, response=time), "censored-time")
    assert f"--event {event}." in message.replace("'", "")
    assert not doubts(X, TIMES, sheet, response=time, event=event)


def test_the_event_of_the_same_endpoint_is_chosen():
    sheet = {"OS": EVENTS, "PFI": ~EVENTS, "DSS": EVENTS}
    assert "--event PFI." in doubts(logged()[0], TIMES, sheet, response="PFI.time")["censored-time"]


@pytest.mark.parametrize(
    ("name", "y", "sheet"),
    [
        ("age_years", TIMES, {"OS": EVENTS, "OS.time": TIMES[::-1]}),
        ("y", TIMES, {"OS": EVENTS, "OS.time": TIMES[::-1]}),
        ("flowering_time", TIMES, {"status": ["case", "control"] * 30}),
        ("time", np.arange(60) % 6 * 12, {"status": EVENTS}),
        ("survival_days", TIMES, {"event": np.ones(60), "ER_status": EVENTS}),
    ],
)
def test_times_that_are_not_censored(name, y, sheet):
    assert not doubts(logged()[0], y, sheet, response=name)


def test_a_response_that_a_few_samples_dominate():
    X, y = logged()
    message = only(doubts(X, np.exp(y)), "skewed-response")
    assert f"s{y.argmax():03d}" in message
    assert "--family quasipoisson" in message
    assert not doubts(X, np.exp(y), family="quasipoisson")
    assert not doubts(X, TIMES)
    y[30] = -80
    assert only(doubts(X, y), "skewed-response").endswith("--exclude-sample s030.")


@pytest.mark.parametrize(
    ("control", "case"),
    [
        ("Solid Tissue Normal", "Primary Tumor"),
        ("non-AD", "AD"),
        ("nonresponder", "responder"),
        ("NonSmoker", "Current smoker"),
        ("biochemical control", "biochemical AD"),
        ("no relapse", "early relapse"),
        ("normal", "abnormal"),
        ("wild-type", "mutant"),
        ("tumor-adjacent normal", "tumor"),
        ("healthy", "non-small cell lung cancer"),
        ("normal lung", "NSCLC, not otherwise specified"),
        ("non-tumor", "HCC"),
        ("ER-", "ER+"),
        ("HPV negative", "HPV infected"),
        ("uninfected", "infected"),
        ("vehicle", "drug"),
        ("placebo", "aspirin"),
        ("sham", "injury"),
        ("mock", "influenza"),
        ("control", "disease, poor control"),
        ("luminal", "triple negative"),
        ("normal", "not normal"),
        ("normal", "non-small cell lung cancer"),
        ("healthy", "unhealthy"),
        ("HC", "AD"),
        ("0", "1"),
        ("A", "B"),
    ],
)
def test_the_control_is_never_the_positive_class(control, case):
    labels = sorted([control, case], key=str.casefold)
    assert labels[positive_of(labels)] == case
