import re

import nbformat
import pytest

from notebooks.tools.refresh import NOTEBOOKS, execute

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def assert_clean_with_pictures(notebook):
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    for output in outputs:
        assert output.output_type != "error"
        assert output.get("name") != "stderr", output.text
        words = output.get("text") or output.data["text/plain"]
        assert not re.search(r"(?<![\w.])/\w+/\w+|[A-Z]:\\\w|not converged", words), words


def test_there_are_eight_lessons():
    assert len(NOTEBOOKS) == 8


@each_notebook
def test_a_notebook_is_stored_as_one_clean_run_on_the_public_api(path):
    notebook = nbformat.read(path, as_version=4)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert_clean_with_pictures(notebook)
    assert not any(re.search(r"bayes_shark\.|\._[a-z]", cell.source) for cell in cells)
    assert path.stat().st_size < 300_000


@pytest.mark.long
@each_notebook
def test_a_notebook_runs_and_writes_only_in_a_temporary_folder(path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    assert_clean_with_pictures(execute(path, folder, tmp_path_factory.mktemp("temporary")))
    assert not any(folder.iterdir())
