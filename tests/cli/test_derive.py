def test_json_holds_the_expression_and_its_latex(cli):
    result = cli.json("derive", "--m", 1)
    assert result["expression"] == "1/2 + 1/(2*n0)"
    assert result["latex"] == r"\frac{1}{2} + \frac{1}{2 n_{0}}"


def test_the_series_has_its_zeta_term_and_a_remainder(cli):
    text = cli.text("derive", "--terms", 3)
    assert "m/(12*n0**2) + zeta(-m)" in text
    assert "|R| ≤ abs(m*(m - 2)*(m - 1))/(720*n0**4)" in text


def test_the_series_without_zeta_can_be_certified(cli):
    powers = cli.json("derive", "--terms", 5)["equations"][-1]["expression"]
    assert cli.json("certify", powers, "--m", "2,4,6", "--n0", "1:inf")["upper"] < 1e-19


def test_latex_and_the_papers_steps(cli):
    text = cli.text("derive", "--step", "shift", "--m", 3, "--n0", 10, "--latex")
    assert r"\sqrt{110} - 10" in text


def test_bad_input(cli):
    assert "from 0 to 200" in cli.error("derive", "--m", "two")
