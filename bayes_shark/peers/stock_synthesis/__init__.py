"""Stock Synthesis: its folders as ``AgeStructured`` models."""

from typing import Any

from bayes_shark.inputs.measurements import TABLES, as_written
from bayes_shark.inputs.stock_synthesis.folder import is_folder
from bayes_shark.models.age_structured.model import AgeStructured
from bayes_shark.peers.interface import Peer
from bayes_shark.peers.stock_synthesis.comparison import compared
from bayes_shark.peers.stock_synthesis.model import load_stock_synthesis


def _data_section(model: AgeStructured) -> dict[str, Any]:
    data = model.data
    tables = {"catch": data.catch, "index": data.index}
    tables |= {f"{item.word}s": item.as_written() for item in (data.lengths, data.ages) if item}
    tables |= {kind: as_written(data.measured(kind)) for kind in TABLES}
    surveys = [name for name in data.names if name not in (*data.fleets, *data.indices)]
    section = {"unit": data.unit, "fleet_column": "fleet", **tables, "surveys": surveys}
    return {key: value for key, value in section.items() if len(value)}


PEER = Peer(
    name="Stock Synthesis",
    needs="starter.ss",
    recognises=is_folder,
    load=load_stock_synthesis,
    data_section=_data_section,
    compared=compared,
)
