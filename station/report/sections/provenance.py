"""What made this card, from which data."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath

from station.report.html import Section, folded, table, tag
from station.report.subject import Subject
from station.text import count


def section(subject: Subject) -> Section:
    record = subject.record
    facts = {
        "Command": f"ldmos {record.get('command', '')}",
        "Started": record.get("started"),
        "Recipe": record.get("recipe"),
        "Bench": record.get("bench"),
        "Instruments were": "simulated" if record.get("simulated") else None,
        "Simulated device": record.get("simulated_card"),
        "Seed": record.get("seed"),
        **{f"Instrument {name}": identity for name, identity in record.get("instruments", {}).items()},
        "Data": _data(record.get("sources", ())),
        "Model": subject.fit.model,
        "Flow": subject.fit.flow,
        "Start card": record.get("extraction", {}).get("start"),
        "Software": ", ".join(f"{name} {version}" for name, version in record.get("versions", {}).items()),
        "SHA-256 of model.lib": tag("code", hashlib.sha256(subject.library.encode()).hexdigest()),
    }
    rows = (
        [name, fact if isinstance(fact, str) else str(fact)]
        for name, fact in facts.items()
        if fact is not None
    )
    parts = [table((), rows, "w-", wide=True)]
    if sources := record.get("sources"):
        files = ([source["name"], tag("code", source["sha256"])] for source in sources)
        parts.append(folded(count(len(sources), "data file"), table(["File", "SHA-256"], files, wide=True)))
    return Section("Provenance", [*parts, folded("model.lib", tag("pre", subject.library))])


def _data(sources: Sequence[Mapping[str, str]]) -> str | None:
    """Such as "33 files from lot7/"."""
    if len(sources) < 2:
        return sources[0]["name"] if sources else None
    paths = (PureWindowsPath(source["name"]) for source in sources)  # which takes either slash
    folders = dict.fromkeys(f"{path.parts[0]}/" for path in paths if len(path.parts) > 1)
    return count(len(sources), "file") + (f" from {', '.join(folders)}" if folders else "")
