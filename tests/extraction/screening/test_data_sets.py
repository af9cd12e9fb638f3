import pytest

from extraction.data.table import VOLTAGES
from extraction.screening import screen
from models.base.protocol import CURRENTS
from station.sources.search import read_data


@pytest.mark.slow
@pytest.mark.parametrize("sets", [("sky130-n16", "sky130-suspect"), ("ihp-nhv",), ("sky130-p20-drift",)])
def test_the_same_is_found_in_the_other_polarity(shared, sets):
    table = read_data([shared / "data" / name / "files" for name in sets]).table
    mirrored = table.assign(**{name: -table[name] for name in (*VOLTAGES, *CURRENTS)})
    found, again = ([(f.device, f.kind, f.rows.tolist()) for f in screen(rows)] for rows in (table, mirrored))
    assert found and found == again
