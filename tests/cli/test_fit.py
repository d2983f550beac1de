import pytest


@pytest.fixture
def emitter(tmp_path):
    path = tmp_path / "emitter.csv"
    path.write_text("h,q\n" + "".join(f"{h},{1.5 * h**0.5}\n" for h in range(1, 13)))
    return ("--data", path, "--target", "q")


def test_fits_a_file_and_saves_a_formula_that_others_read(cli, emitter, tmp_path):
    result = cli.json("fit", "k*h^x", *emitter, "--start", "k=1", "--save", tmp_path / "e.toml")
    assert (result["expression"], result["rows"]) == ("1.5*h**0.5", 12)
    assert result["parameters"]["x"]["value"] == pytest.approx(0.5)
    assert max(result["parameters"]["x"]["stderr"], result["max_relative_error"]) < 1e-12
    (entry,) = cli.json("compare", tmp_path / "e.toml", *emitter)["formulas"]
    assert (entry["name"], entry["rmse"]) == ("e", result["rmse"])


def test_bounds_and_fixed_values_show(cli, emitter):
    result = cli.run("fit", "c + k*h^x", *emitter, "--fix", "c=0", "--bound", "x=:0.4")
    assert "fixed" in result.stdout
    assert "x is at its bound, 0.4" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a*m --start a", "Write --start a=0.5"),
        ("a*m --bound a=1", "Write --bound a=0:1"),
        ("a*m --bound a=2:1", "lower bound"),
        ("a*m --data missing.csv --target y", "missing.csv"),
        ("a*m --save out.txt", "must end in .toml"),
    ],
)
def test_bad_input(cli, arguments, cause):
    assert cause in cli.error("fit", *arguments.split())
