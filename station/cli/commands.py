"""The list of commands, in the order that `ldmos --help` shows them."""

from collections.abc import Callable

from station.cli import bench, check, data, demo, export, extract, run, simulate, view, wafer

COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "Start here": {"demo": demo.demo, "view": view.view},
    "Bench": {"scan": bench.scan, "off": bench.off, "simulator": bench.simulator},
    "Measure": {"check": check.check, "run": run.run, "resume": run.resume, "replay": run.replay},
    "Data": {"import": data.import_, "screen": data.screen},
    "Model": {
        "extract": extract.extract,
        "wafer": wafer.wafer,
        "simulate": simulate.simulate,
        "export": export.export,
    },
}
