import nbformat
import pytest
from nbclient import NotebookClient

from echolens.dashboard import Worksheet
from echolens.engine import InputError
from echolens.lessons._course import lesson_files
from echolens.lessons._notebooks import export_lesson
from support.classes import SAMPLES
from support.toy_lessons import NUMBER, lesson


def test_every_solution_and_a_blank_worksheet_run_from_top_to_bottom(
    echolens, tmp_path, monkeypatch
):
    for name in ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    written = echolens("lessons", "export", tmp_path, "--lessons", SAMPLES, "--json").json
    assert len(written["notebooks"]) == 2 * len(lesson_files(SAMPLES))
    # One kernel, emptied between notebooks, saves starting a dozen.
    whole = nbformat.v4.new_notebook()
    for path in (*sorted(tmp_path.glob("*-solution.ipynb")), tmp_path / "lesson-v1-student.ipynb"):
        nbformat.validate(notebook := nbformat.read(path, 4))
        sources = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        whole.cells += map(nbformat.v4.new_code_cell, ["%reset -f", *sources])
    NotebookClient(whole, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    labs = [cell for cell in whole.cells if cell.source.startswith("sheet.step")]
    assert all("application/vnd.holoviews_exec.v0+json" in cell.outputs[-1].data for cell in labs)
    assert whole.cells[-1].outputs[0].data["text/plain"].endswith("0 of 9 marks")


def test_the_students_notebook_has_no_answer_and_no_live_html(tmp_path):
    toy = lesson(tmp_path, f"<img src=x onerror=alert(1)> ![a](b) $a<b$\n{NUMBER}")
    student, solution = (path.read_text("utf-8") for path in export_lesson(toy, tmp_path / "out"))
    assert ("55.5" in student, "55.5" in solution) == (False, True)
    assert ("<img" in student, "![a]" in student, "$a<b$" in student) == (False, False, True)


def test_a_worksheet_marks_what_its_live_controls_show():
    sheet = Worksheet(SAMPLES / "lesson-v1.md")
    assert "logarithm" in repr(sheet.hint(2))
    sheet.step(4)
    assert "Not yet" in repr(sheet.answer(4))
    sheet._stages[4].lab.knots = 5
    assert "Right" in repr(sheet.answer(4))
    for call in (lambda: sheet.step(0), lambda: sheet.run(7, knots=2), lambda: Worksheet("none")):
        with pytest.raises(InputError, match="There is no"):
            call()
