"""The lines of progress that stand in for a bar when standard error is not a terminal."""

from types import SimpleNamespace

from dtrw.numerics import progress


def test_a_long_task_prints_a_few_lines_and_a_short_one_none(monkeypatch, capsys):
    def lines_of(seconds):
        clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
        monkeypatch.setattr(progress, "time", clock)
        with progress.progress_bar("fitting") as report:
            for clock.now in range(seconds + 1):
                report(clock.now / seconds)
        out, err = capsys.readouterr()
        assert not out
        return err.splitlines()

    assert lines_of(9) == []
    lines = lines_of(200)
    assert lines[0] == "dtrw: fitting, about 5% done after 10 s"
    assert [int(line.split()[-2]) for line in lines] == [10, 20, 30, 45, 68, 102, 153]
