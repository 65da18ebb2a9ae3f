import pytest

from dfscreen.data.column import Column
from dfscreen.families.labels import event_label
from dfscreen.messages.errors import DataError


def event_of(labels, name="status", positive=None):
    return event_label(Column(name, labels, "sheet.csv"), positive)


@pytest.mark.parametrize(
    ("event", "censored"),
    [("1", "0"), ("2", "1"), ("TRUE", "FALSE"), ("Dead", "Alive"), ("1:DECEASED", "0:LIVING"), ("yes", "no"),
     ("1:Recurred/Progressed", "0:DiseaseFree"), ("1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
     ("relapse", "no relapse"), ("event", "censored"), ("not censored", "censored")],
)  # fmt: skip
def test_events_are_read_as_people_write_them(event, censored):
    assert event_of([censored, event, None, censored]) == event


@pytest.mark.parametrize(
    ("labels", "name"),
    [(["A", "B"], "status"), (["0", "1"], "censored"), (["TRUE", "FALSE"], "is_alive"), (["1", "2"], "CNSR"),
     (["0", "1", "2"], "status"), (["Dead", "Alive", "Lost"], "status"), (["death", "relapse", "alive"], "status")],
)  # fmt: skip
def test_an_unclear_event_is_asked_for(labels, name):
    with pytest.raises(DataError, match="--positive"):
        event_of(labels, name)
    assert event_of(labels, name, labels[0]) == labels[0]


@pytest.mark.parametrize(
    "heading", ["censorship", "Censoring", "OS_censorship", "pfscensor", "cens1", "uncensored"]
)
def test_a_heading_about_censoring_leaves_the_codes_unclear(heading):
    with pytest.raises(DataError, match="--positive"):
        event_label(Column(heading, ["0", "1", "1"], "sheet"), None)


def test_labels_that_look_alike_are_one_class():
    cells = ["b\xe9nin tumour", "be\u0301nin\xa0tumour", "b\xe9nin  tumour\u200d", "b\xe9nin tumour", "other"]
    column = Column("kind", cells, "sheet")
    assert column.labels() == ["b\xe9nin tumour", "other"]
    assert list(column.codes(column.labels())) == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "date", ["2017-11-10", "2017-11-10 08:00:00", "10/11/2017", "1.2.17", "10NOV2017", "Nov 10, 2017"]
)
def test_dates_are_no_durations(date):
    with pytest.raises(DataError, match=r"seen holds dates.*a duration is needed"):
        Column("seen", [None, date], "sheet").numbers(["a", "b"])
