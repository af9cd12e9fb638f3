"""Temperature control, switch matrices, the prober and network analysers."""

from instruments.spec import Analyser, Matrix, Span, Spec


def _temptronic(model: str, span: Span) -> Spec:
    return Spec(
        model, f"Temptronic {model}", "temptronic", "TEMPTRONIC|inTEST", temperature=span, move_seconds=1.0
    )


SPECS = (
    _temptronic("ATS-525", Span(-60, 225)),
    _temptronic("ATS-545", Span(-80, 225)),
    _temptronic("ECO-560", Span(-60, 200)),
    Spec("B2200A", "Keysight B2200A", "matrix", "B220[01]A", matrix=Matrix(14, 48, 200, 1), move_seconds=0.1),
    Spec("E5250A", "Keysight E5250A", "matrix", "E5250A", matrix=Matrix(10, 48, 200, 1), move_seconds=0.1),
    Spec("Velox", "FormFactor Velox prober", "velox", "Velox|FormFactor", prober=True, move_seconds=1.5),
    Spec(
        "E5062A", "Agilent E5062A", "network", "E5062A",
        analyser=Analyser(Span(3e5, 3e9), Span(-45, 10), Span(10, 3e4), 1601),
    ),
    Spec(
        "PNA", "Keysight PNA", "network", r"N52\d\d[AB]|E836\d[ABC]",
        analyser=Analyser(Span(1e7, 6.7e10), Span(-90, 10), Span(1, 1e6), 20001),
    ),
)  # fmt: skip
