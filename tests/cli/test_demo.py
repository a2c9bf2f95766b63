"""`seqval demo` summarises a study, and does not list its looks. The check MMRV-C2 covers its two tables."""

from seqval.cli import demo, looks


def test_a_study_of_38_looks_takes_a_few_lines(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(demo, "_EXAMPLES", demo._EXAMPLES[-1:])
    monkeypatch.setattr(looks, "reports", lambda record: {"report.pdf": b""})  # 38 real ones take seconds
    demo.command(tmp_path)
    said = capsys.readouterr()
    title, decision, _, _, report = said.out.strip().splitlines()
    assert (title[:21], said.err) == ("Zhao et al.'s Table 2", "")
    assert decision == "  Look 38: SIGNAL (statistic 4.949, boundary 4.117). Surveillance is over."
    assert report.strip() == str(tmp_path / "zhao-maxsprt" / "looks" / "38" / "report.pdf")
