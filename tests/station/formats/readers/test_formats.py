import gzip
import re

import numpy as np
import openpyxl
import pytest

from models.base.errors import InputError
from station.sources.search import read_data
from tests.station.formats.samples import (
    DRAINS,
    GATES,
    MDM_HEAD,
    POINTS,
    TAGGED_HEAD,
    TEXTS,
    current,
    mdm_blocks,
    points,
    read,
    rows,
    write,
)

SAVED_AS = {
    "as written": lambda text: text.encode(),
    "CRLF with a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.lstrip("\ufeff").encode("cp1252"),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "capitals": lambda text: text.replace("µ", "u").upper().encode(),
    "small letters": lambda text: text.lower().encode(),
    "title": lambda text: ("Lot 12 measurements\n" + text.lstrip("\ufeff")).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_format_gives_the_same_family_however_it_is_saved(tmp_path, name):
    for how, save in SAVED_AS.items():
        path = tmp_path / "saved"  # without an ending, so that only the content tells the format
        path.write_bytes(save(TEXTS[name]))
        table = read_data(path).table
        assert points(table) == POINTS, how
        assert table.groupby("curve", sort=False)["vg"].first().tolist() == list(GATES), how
        assert set(table["test"]) == {"idvd"} and set(table["status"]) == {""}, how


@pytest.mark.parametrize("name", [name for name in TEXTS if name.endswith(".csv") and name != "unit-row.csv"])
def test_semicolons_and_decimal_commas(tmp_path, name):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", TEXTS[name].replace(",", ";"))
    assert points(read(tmp_path, text).table) == POINTS


def test_header_items_become_columns(tmp_path):
    def first(name):
        return read_data(write(tmp_path, name)).table.iloc[0]

    assert first("iccap.mdm")[["temp", "w"]].tolist() == [75, 20e-6]
    assert np.isnan(first("iccap.mdm")["ldrift"])
    assert first("pymeasure.csv")["temp"] == pytest.approx(26.85)
    assert first("application.csv")[["w", "l"]].tolist() == [1e-5, 1e-6]
    assert first("tracer.dat")[["device", "temp"]].tolist() == ["M17", 85]


def tagged(function, source, names, values, points=3, mode="V, V, COMMON"):
    head = (
        TAGGED_HEAD.replace("VAR1, VAR2, CONST", function)
        .replace("7, 8, 0", source)
        .replace("V, V, COMMON", mode)
    )
    data = "".join(f"DataValue, {row}\n" for row in values)
    return f"{head}Dimension1, {points}\nDimension2, 1\nDataName, {names}\n{data}"


def test_easyexpert_records_each_have_their_own_constant_bias(tmp_path):
    records = [
        tagged("CONST, VAR1, CONST", f"{vd}, 9, 0", "Vgate, Idrain", ["1, 1E-6", "2, 2E-5"])
        for vd in (5, 0.1)
    ]
    data = read(tmp_path, "".join(records))
    assert data.table["vd"].tolist() == [5, 5, 0.1, 0.1]
    assert data.table["test"].tolist() == ["idvg_sat"] * 2 + ["idvg_lin"] * 2
    assert "ended after 2 of 3 points" in data.notes[0]


def test_easyexpert_forced_current_is_no_voltage(tmp_path):
    text = tagged(
        "CONST, VAR1, CONST", "1E-6, 9, 0", "Vgate, Vdrain", ["1, 0.9", "2, 0.2"], mode="I, V, COMMON"
    )
    assert points(read(tmp_path, text).table) == [(1, 0.9, 1e-6), (2, 0.2, 1e-6)]


def test_easyexpert_double_sweep_is_one_curve_and_its_limit_is_flagged(tmp_path):
    values = ["0, 0", "1, 0.06", "2, 0.10001", "2, 0.1", "1, 0.06", "0, 0"]
    table = read(tmp_path, tagged("VAR1, CONST, CONST", "9, 3, 0", "Vdrain, Idrain", values, 6)).table
    assert table["curve"].nunique() == 1 and set(table["vg"]) == {3}
    assert table["status"].tolist() == ["", "", "compliance", "compliance", "", ""]


def test_easyexpert_stepped_sweep_that_ended_early(tmp_path):
    assert points(read(tmp_path, TEXTS["tagged.csv"].rsplit("DataValue", 3)[0]).table) == POINTS[:12]


def test_channels_named_by_number_need_column(tmp_path):
    text = tagged("CONST, VAR1, CONST", "0.1, 9, 0", "Vgate, Idrain", ["1, 1E-6", "2, 2E-5"])
    text = text.replace("Vdrain", "V3").replace("Idrain", "I3")
    with pytest.raises(InputError, match="--column vd=V3 --column id=I3"):
        read(tmp_path, text)
    assert points(read(tmp_path, text, columns={"vd": "V3", "id": "I3"}).table) == [
        (1, 0.1, 1e-6),
        (2, 0.1, 2e-5),
    ]


def test_status_letters_of_list_text(tmp_path):
    text = (
        "Index\tVd\tId\n1\t 30.0 mV\t -1.41 nA\n2\t 60.0 mV\tT 122.240 uA\n"
        "3\t 90.0 mV\tX -921.250 nA\n4\t 0.12 V\tC 1.0 mA\n"
    )
    table = read(tmp_path, text, "125C/list.txt", vg=2).table
    assert table["id"].tolist() == [-1.41e-9, 122.24e-6, -921.25e-9, 1e-3]
    assert table["status"].tolist() == ["", "compliance", "oscillation", "compliance"]
    assert set(table["temp"]) == {125}


def test_bare_columns_with_the_gate_bias_in_the_name(tmp_path):
    text = rows("{vd:g}\t{id:.4e}", POINTS[5:10])
    with pytest.raises(InputError, match="--column vd=1 --column id=2"):
        read(tmp_path, text, "dut_Vg=2V.txt")
    data = read(tmp_path, text, "dut_Vg=2V.txt", {"vd": "1", "id": "2"})
    assert points(data.table) == POINTS[5:10] and set(data.table["device"]) == {"dut"}
    assert "vg = 2 V is taken from the name" in data.notes[0]


def test_kickstart_bias_from_the_settings_and_jitter(tmp_path):
    text = (
        "Common Settings,\n.Channel,GATE\n...Function,Voltage Sweep\n.Channel,DRAIN\n"
        "...Function,Voltage Bias\n"
        "...Bias Level,0.1\n...Limit,0.001\n\nIndex,GATE Voltage (V),DRAIN Current (A)\n"
        "1,0.99989,1e-6\n2,2.00011,4e-4\n3,2.99990,0.001\n"
    )
    table = read(tmp_path, text).table
    assert set(table["vd"]) == {0.1} and table["status"].tolist() == ["", "", "compliance"]


BUFFER = (
    "Style,Standard\nAppend Mode,1\nFill Mode,1\nCapacity,100000\nCount,9\nBase Time Seconds,1600000000\n"
    "Base Time Fractional,.25\nBase Time,09/13/2020 12:26:40.25\n"
    "Index,Reading,Unit,Range Digits,Disp Digits,Math,Start Group,Limit1 High,Terminal,Questionable,Origin,"
    "Value,Unit,Digits,Output,Sense,Source Limit,Date,Time\n"
    "1,.00012,Amp DC,.001,5.5,F,T,F,Front,F,Main,.5,Volt DC,2,T,2W,F,09/13/2020,12:26:40\n"
    "2,9.9e37,Amp DC,.001,5.5,F,F,F,Front,F,Main,1,Volt DC,2,T,2W,F,09/13/2020,12:26:41\n"
    "3,.001,Amp DC,.001,5.5,F,F,F,Front,F,Main,1.5,Volt DC,2,T,2W,T,09/13/2020,12:26:42\n"
)


def test_keithley_buffer(tmp_path):
    with pytest.raises(InputError, match="--column vd=Value --column id=Reading"):
        read(tmp_path, BUFFER)
    with pytest.raises(InputError, match="'Reading' is in Amp DC, but vd is in V"):
        read(tmp_path, BUFFER, columns={"vd": "Reading", "id": "Value"})
    table = read(tmp_path, BUFFER, columns={"vd": "Value", "id": "Reading"}, vg=3).table
    np.testing.assert_array_equal(table[["vd", "id"]], [[0.5, 1.2e-4], [1, np.nan], [1.5, 1e-3]])
    assert table["status"].tolist() == ["", "overflow", "compliance"]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    for sheet in book:
        for cell in sheet["A"]:
            cell.data_type = "s" if cell.data_type == "f" else cell.data_type
    book.save(path)
    return path


def run_block(name, gate, drain, labels=("Forcing Function", "Start/Level")):
    return [
        *(
            ["===="],
            [name],
            ["===="],
            ["Test Name", "test#1"],
            ["Device Terminal", "Gate", "Source", "Drain"],
        ),
        ["Name", "GateV", "SourceV", "DrainV"],
        [labels[0], gate[0], "Common", drain[0]],
        [labels[1], gate[1], "N/A", drain[1]],
        ["Step", "1", "N/A", "N/A"],
        ["Compliance", "0.01", "0.1", "0.1"],
    ]


def test_4200_workbook_takes_each_runs_bias_from_its_settings(tmp_path):
    transfer = [
        ["DrainI", "GateV", "GM"],
        [1e-6, float(np.float32(0.2)), "#REF"],
        [7e22, 1.0, 2.0],
        [3e-5, 2.0],
    ]
    family = [[f"{name}({n})" for n in (1, 10, 2) for name in ("DrainI", "DrainV")]]
    family += [[value for vg in (1, 10, 2) for value in (current(vg, vd), vd)] for vd in DRAINS]
    clarius = ("Operation Mode", "Start/Bias")
    settings = [
        *run_block("Latest Run", ("Voltage Sweep", "0"), ("Voltage Bias", "0.1")),
        *run_block("W=5um L=0.35um", ("Voltage Linear Sweep", "0"), ("Voltage Bias", "5"), clarius),
        *run_block("Run19", ("Voltage Step", "1"), ("Voltage Sweep", "0"), clarius),
    ]
    sheets = {"Data": transfer, "Calc": [], "Settings": settings, "W=5um L=0.35um": transfer, "Run19": family}
    table = read_data(workbook(tmp_path / "runs.xlsx", sheets)).table
    assert table["vd"][:6].tolist() == [0.1] * 3 + [5] * 3
    assert table["vg"][:3].tolist() == [0.2, 1, 2] and table["status"][1] == "overflow"
    assert table.loc[3, ["w", "l"]].tolist() == [5e-6, 0.35e-6]
    assert points(table[6:]) == [(vg, vd, current(vg, vd)) for vg in (1, 2, 10) for vd in DRAINS]


def test_plain_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    lines = [
        ["Output curves"],
        [],
        [None, "Device", "Vgs", "Vds", "Id"],
        *([None, "007", *point] for point in POINTS),
    ]
    data = read_data(workbook(tmp_path / "book.xlsx", {"Notes": [["probe 3 was bent"]], "Id-Vd": lines}))
    assert points(data.table) == POINTS and set(data.table["device"]) == {"007"}
    assert "sheet 'Notes': not read" in data.notes[0]


def test_workbook_with_a_far_cell_is_refused_at_once(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "vg", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit is 20,000,000"):
        read_data(tmp_path / "far.xlsx")


def test_lcr_file_under_easyexpert_needs_its_terminals(tmp_path):
    text = (
        "SetupTitle, CV\nApplicationTest, 4284A\nTestParameter, Name, Frequency, OscLevel\n"
        "TestParameter, Value, 1000000, 0.03\nDataName, Vsweep, Cdata, Dispersion\n"
        "DataValue, -1, 2E-12, 0.01\nDataValue, 1, 1E-12, 0.02\n"
    )
    with pytest.raises(InputError, match=r"(?s)'Vsweep'.*--set high=g --set low=dsb"):
        read(tmp_path, text)
    table = read(tmp_path, text, high="d", low="g").table
    assert table[["vg", "vd", "freq", "c"]].to_numpy().tolist() == [[0, -1, 1e6, 2e-12], [0, 1, 1e6, 1e-12]]


def test_lcr_file_with_keys_and_a_marked_table(tmp_path):
    text = (
        ":start\n12.03.2021 10:00\n:frequency [Hz]\n10000\n:open correction\n1e-13\t2e-9\nBEGIN\n"
        "-1\t2e-12\t1e-9\n0\t3e-12\t1e-9\n1\t4e-12\t2e-9\nEND\n"
    )
    table = read(tmp_path, text, columns={"vg": "1", "c": "2", "g": "3"}).table
    assert table.loc[2, ["vg", "freq", "c", "g", "high", "low"]].tolist() == [1, 1e4, 4e-12, 2e-9, "g", "dsb"]


def test_series_capacitance_becomes_parallel(tmp_path):
    table = read(tmp_path, "Frequency: 1 MHz\nVg,Cs (pF),Rs (kOhm)\n0,100,1\n1,100,2\n").table
    y = 1 / (np.array([1e3, 2e3]) + 1 / (2j * np.pi * 1e6 * 1e-10))
    np.testing.assert_allclose(table["g"] + 2j * np.pi * 1e6 * table["c"], y)


def test_several_capacitances_in_one_file(tmp_path):
    table = read(tmp_path, "Vds (V),Ciss (pF),Coss (pF),Crss (pF)\n0,9,8,3\n10,7,2,1\n").table
    assert table[table["vd"] == 10][["high", "low", "c"]].to_numpy().tolist() == [
        ["g", "dsb", 7e-12],
        ["d", "gsb", 2e-12],
        ["d", "g", 1e-12],
    ]
    assert set(table["freq"]) == {1e5}


def test_mdm_steps_come_from_the_header_where_blocks_do_not_repeat_them(tmp_path):
    assert points(read(tmp_path, MDM_HEAD + mdm_blocks("")).table) == POINTS


def mdm(inputs, outputs, names, lines, values="", user=""):
    blocks = "".join(f"BEGIN_DB\n{constants}\n#{names}\n{data}\nEND_DB\n" for constants, data in lines)
    return (
        f"BEGIN_HEADER\n{user}ICCAP_INPUTS\n{inputs}\nICCAP_OUTPUTS\n{outputs}\nICCAP_VALUES\n"
        f"{values}\nEND_HEADER\n{blocks}"
    )


def test_mdm_sync_log_and_user_inputs(tmp_path):
    inputs = "vg V G GROUND SMU1 0.1 LOG 1 0.1 10 1 D 3\nvd V D GROUND SMU2 0.1 SYNC 2 0.5 vg"
    blocks = [(f"USER_VAR W {w}", "0.1 1e-009\n1 1e-006\n10 1e-003") for w in ("1e-005", "2e-005")]
    text = mdm(
        inputs, "id I D GROUND SMU2 B", "vg id", blocks, user="USER_INPUTS\nW LIST 1 2 1e-005 2e-005\n"
    )
    table = read(tmp_path, text).table
    assert table["vd"].tolist() == [0.7, 2.5, 20.5] * 2
    assert table["device"].tolist() == ["W10"] * 3 + ["W20"] * 3


def test_mdm_names_win_over_the_nodes_of_a_bipolar_template(tmp_path):
    inputs = (
        "VG V B GROUND SMU4 0.001 CON 2\nVD V S GROUND SMU1 0.1 LIST 1 2 1 2\nVB V C GROUND SMU3 0.1 CON -1"
    )
    text = mdm(
        inputs, "ID I S GROUND SMU1 B\nIB I C GROUND SMU3 B", "VD ID IB", [("", "1 1e-3 -1e-9\n2 2e-3 -2e-9")]
    )
    row = read(tmp_path, text).table.iloc[1]
    assert row[["vg", "vd", "vs", "vb", "id", "ib"]].tolist() == [2, 2, 0, -1, 2e-3, -2e-9]


def test_mdm_junction_has_area_but_no_gate_and_its_current_is_the_bulks(tmp_path):
    values = 'MASTER_SETUP_TYPE "~di_bd_area~"\nMAIN.W "1.000u"\nMAIN.AD "37.50n"\nMAIN.PD "102.4m"'
    inputs = "vb V B GROUND SMU4 0.1 CON 0\nvd V D GROUND SMU1 0.1 LIN 1 0 -1 2 -1"
    text = mdm(inputs, "ib I GROUND D SMU1 B", "vd ib", [("", "0 1e-13\n-1 -0.02")], values)
    row = read(tmp_path, text, "lot~D5~di_bd_area~300K.mdm").table.iloc[1]
    assert row[["device", "test", "ad", "pd", "ib"]].tolist() == ["D5", "diode", 37.5e-9, 0.1024, 0.02]
    assert np.isnan(row["w"])


def test_mdm_capacitor_biased_from_the_bulk(tmp_path):
    text = mdm("vg V B G CM 0.1 LIN 1 -1 2 2 3", "cox C B G CM B", "vg cox", [("", "-1 1e-12\n2 2e-12")])
    table = read(tmp_path, text).table
    assert table["vg"].tolist() == [1, -2] and table.loc[0, ["high", "low", "vb"]].tolist() == ["g", "b", 0]
