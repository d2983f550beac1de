import pytest
from releases import HERE, key_paths, lay_out, read_json

from outletfit.reporting import report

# Whether a search finds any of these is luck, and so is whether they have groups.
BY_LUCK = ("rivals", "plausible", "more_accurate", "best_law")


@pytest.fixture
def lost_keys(release):
    """Gives the keys that the release's document of this name had, and this one lacks."""
    released = read_json(HERE / release / "keys.json")

    def lost(name, document):
        wanted = {(place, key) for place, keys in released[name].items() for key in keys.split()}
        for lucky in BY_LUCK:
            if lucky in document and "front" in document:
                own = (lucky, f"{lucky}[]") if document[lucky] else ()
                wanted = {(p, key) for p, key in wanted if p in own or not p.startswith(lucky)}
        return sorted(wanted - set(key_paths(document)))

    return lost


@pytest.fixture
def project(release, tmp_path, monkeypatch):
    """Works in a copy of the release's files."""
    lay_out(release, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def figures_in_one_format(monkeypatch):
    """Every figure is drawn, but only once. Today's manual saves the same ones as PDF and PNG."""
    render = report.render_formats

    def once(draw, formats):
        return dict.fromkeys(formats, render(draw, ["svg"])["svg"])

    monkeypatch.setattr(report, "render_formats", once)
