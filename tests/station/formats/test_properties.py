import csv
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from extraction.data.table import COLUMNS, complete
from models.base.errors import InputError
from station.formats import table_text
from station.formats.writers.saving import save
from station.formats.writers.writing import csv_cell
from station.sources.search import read_data
from tests.station.formats.samples import POINTS, TEXTS, points
from tests.station.formats.test_twoport import FREQ, touchstone, transistor

AWKWARD = [
    "007",
    "1e3",
    "=1+1",
    "-x",
    "@a",
    "'=b",
    "NA",
    'a,"b"',
    "a;b",
    "#1",
    "Min",
    "Ω µ",
    "Vg = 2",
    "a\tb",
]
labels = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8
)
volts = st.floats(-1000, 1000) | st.sampled_from([0.0, 0.1, 5.0])
readings = st.floats(-10, 10)


@st.composite
def curves(draw):
    count = draw(st.integers(1, 4))

    def column(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    curve = {name: draw(labels) for name in ("device", "curve", "test")}
    curve |= {"w": draw(st.floats(1e-7, 0.1) | st.just(np.nan)), "temp": draw(st.floats(-270, 400))}
    curve |= {"vg": column(volts), "vd": draw(volts), "vb": draw(volts)}
    curve["status"] = column(st.sampled_from(["", "", "compliance", "ok"]))
    if draw(st.booleans()):
        curve |= {"id": column(readings), "ib": column(readings | st.just(np.nan))}
    else:
        high, low = draw(st.sampled_from([("g", "dsb"), ("d", "g"), ("ds", "b")]))
        curve |= {"high": high, "low": low, "freq": draw(st.floats(1, 1e11)), "c": column(readings)}
    return pd.DataFrame(curve)


tables = st.lists(curves(), min_size=1, max_size=3).map(lambda frames: complete(pd.concat(frames)))


def again(table, name):
    with tempfile.TemporaryDirectory() as folder:
        save(table, Path(folder, name))
        return read_data(Path(folder, name)).table[list(COLUMNS)]


@given(tables)
def test_any_table_survives_csv(table):
    pd.testing.assert_frame_equal(again(table, "table.csv"), table, check_exact=True)


@given(tables)
def test_any_table_survives_mdm_but_for_order_and_curve_labels(table):
    def canonical(frame):
        frame = frame.drop(columns="curve")
        return frame.sort_values(list(frame.columns)).reset_index(drop=True)

    pd.testing.assert_frame_equal(canonical(again(table, "table.mdm")), canonical(table), check_exact=True)


@given(labels)
def test_no_cell_opens_as_a_formula(label):
    text = table_text(pd.DataFrame({label: [label], "vg": [-1.0]}))
    for cell in (cell for row in csv.reader(text.splitlines()) for cell in row):
        assert cell[0] not in "=+-@" or re.fullmatch(r"[-+][\d.e+-]+", cell)


@given(st.lists(st.text("019+-.eE _", min_size=1, max_size=4), min_size=2, max_size=4))
def test_a_column_of_numerals_is_guarded_cell_by_cell(cells):
    written = table_text(pd.DataFrame({"a": np.array(cells, dtype=object)}))
    assert written.split("\n")[1:-1] == [csv_cell(cell) for cell in cells]


def outcome(path, content):
    path.write_bytes(content)
    try:
        return read_data(path)
    except InputError as error:
        assert path.name in error.where and error.why
        return None


@pytest.mark.parametrize("name", TEXTS)
def test_a_truncated_file_gives_an_error_or_right_rows(tmp_path, name):
    content = TEXTS[name].encode()
    ends = {
        *np.random.default_rng(1).integers(len(content), size=5),
        *range(len(content) - 9, len(content), 2),
    }
    for end in ends:
        data = outcome(tmp_path / name, content[:end])
        if data and len(data.table) > 3:  # a first row has none before it to show what a whole one is like
            assert set(points(data.table)) <= set(POINTS), content[:end]


SAMPLES = TEXTS | {"two-port.s2p": touchstone(FREQ, transistor(FREQ))}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_mangled_file_gives_an_error_or_right_rows(tmp_path, name):
    """The damage is of a kind that can be noticed: no digit turns into another."""
    content, random = SAMPLES[name].encode(), np.random.default_rng(2)
    right = outcome(tmp_path / name, content).table
    for _ in range(15):
        at = random.integers(len(content))
        junk = [b"\0", b"?!?", b"\xff\xfe?", b'?"', b"?\n?", b"~" * 5000][random.integers(6)]
        if data := outcome(tmp_path / name, content[:at] + junk + content[at:]):
            found, known = (
                set(table[["vg", "vd", "id", "c"]].fillna(0).itertuples(index=False))
                for table in (data.table, right)
            )
            assert found <= known or data.notes, content[:at] + junk + content[at:]


def test_transfer_curves_at_low_and_high_drain_voltage_stay_one_mdm_file(tmp_path):
    curves = [pd.DataFrame({"vg": [0.0, 1, 2], "vd": vd, "id": [1e-9, 1e-6, 1e-4]}) for vd in (0.1, 5)]
    table = complete(pd.concat(curves))
    assert save(table, tmp_path / "m.mdm") == [] and (tmp_path / "m.mdm").is_file()
    pd.testing.assert_frame_equal(read_data(tmp_path / "m.mdm").table[list(COLUMNS)], table)


@pytest.mark.parametrize("stump", ["6", "6.2", "6.25e", "6.25e-", "6.25e-0"])
def test_a_number_that_lost_its_exponent_is_left_out(tmp_path, stump):
    data = outcome(
        tmp_path / "cut.csv", f"vg,vd,id\n1,1,0.0005\n1,2,6e-05\n1,3,6.1e-05\n1,4,{stump}".encode()
    )
    assert len(data.table) == 3 and "cut.csv:5: the file ends in the middle" in data.notes[0]
