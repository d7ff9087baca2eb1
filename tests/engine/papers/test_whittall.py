from echolens.engine.papers._whittall import rows


def test_every_figure_has_rows_and_all_agree():
    found = list(rows(full=False))
    assert [row.item for row in found if not row.agrees] == []
    assert {row.item[:5] for row in found} >= {f"Fig {number}" for number in range(1, 8)}
    assert all("like spectrum" in row.note for row in found if row.item[4] in "1345")
