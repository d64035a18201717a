"""No entry of a mapping or of a list is ignored in silence."""

import pytest

from dtrw import Problem, fit
from dtrw.experiments.settings import load_experiment
from dtrw.files.yamlfile import Document

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DATA = {"t": [1, 2, 4, 8], "amount": [0.61, 0.36, 0.14, 0.02]}


@pytest.mark.parametrize(
    "vary", [{"alpha": (0.7, 0.9)}, {"alpha": 0.8}, [("alpha", 0.7, 0.9)], ["alpha", 0.7, 0.9]]
)
def test_vary_refuses_bounds_and_guesses(vary):
    with pytest.raises(ValueError, match="vary takes only names, and no bounds"):
        fit(Problem(1, decay=1), DATA, vary, "amount")


@pytest.mark.parametrize("words", [["alpha=0.7:0.9"], ["alpha", "0.7", "0.9"]])
def test_the_option_vary_refuses_bounds(refusal, tmp_path, words):
    (tmp_path / "a.csv").write_text("t,amount\n1,0.6\n2,0.4\n4,0.1\n")
    assert "no bounds" in refusal(
        "fit", tmp_path / "a.csv", "--observable=amount", "--vary", *words
    )


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"source": {"x": [0, 1], "y": [0, 1], "value": [1, 2]}}, "y"),
        ({"boundary": {"flux": {"t": [0, 1], "value": [1, 2], "kind": "steps"}}}, "kind"),
        ({"initial": {"x": [0, 1], "density": [1, 2], "t": [0, 1]}}, "t"),
        ({"concentration": {"x": [0, 1], "density": [1, 2], "scale": 2}}, "scale"),
    ],
)
def test_a_table_warns_of_an_option_or_a_second_variable(arguments, key):
    with pytest.warns(UserWarning, match=f"its '{key}' is ignored"):
        Problem(1, **arguments)


def test_a_table_may_have_other_columns_and_one_time():
    table = {"x": [0, 1], "density": [1, 2]}
    found = Problem(1, initial=table | {"stderr": [0.1, 0.2], "t": [3, 3]}).walk().start
    assert found.tolist() == Problem(1, initial=table).walk().start.tolist()


@pytest.mark.parametrize("key", ["data", "waiting", "initial", "source"])
def test_a_file_in_an_experiment_takes_no_options(key):
    table = {key: {"file": "a.xlsx", "sheet": "B"}}
    settings = {"problem": {"alpha": 1}, **table} if key == "data" else {"problem": table}
    with pytest.raises(ValueError, match="takes no options, got sheet"):
        load_experiment(Document("a.yaml", settings))
