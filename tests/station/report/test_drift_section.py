import html

from station.cli import main


def test_the_report_of_any_model_says_how_far_real_devices_disagree(shared, tmp_path):
    data = shared / "data/sky130-p20-drift/files"
    assert main(["extract", str(data), "--model", "mm20", "--out", str(tmp_path / "run")]) == 0
    page = html.unescape((tmp_path / "run/report.html").read_text(encoding="utf-8"))
    assert "121 Ω/µm when fully on" in page and "they disagree by 39 %" in page
    assert "Id–Vgs and Id–Vds of 4442_1_2_6_7_12 differ by" in page and "Intrinsic transistor" in page
