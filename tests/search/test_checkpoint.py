import hashlib
import json

import numpy as np
import pytest

from outletfit import InputError, exact_table
from outletfit.search import SearchInterrupted, search
from outletfit.version import full_version


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("checkpoint") / "state.json"
    search(steps=100, checkpoint=path)
    return path.read_text(encoding="utf-8")


def test_an_interrupted_search_resumes_to_the_same_front(tmp_path):
    def interrupt(progress):
        if progress.steps > 300:
            raise KeyboardInterrupt

    options = {"steps": 1500, "islands": 3, "checkpoint": tmp_path / "state.json"}
    with pytest.raises(SearchInterrupted) as caught:
        search(progress=interrupt, jobs=2, **options)
    assert 300 < caught.value.result.steps < 1500
    assert caught.value.result.front
    resumed = search(**options)
    assert "Resumed" in resumed.notes[0]
    assert resumed.front == search(steps=1500, islands=3).front


@pytest.mark.parametrize(
    ("options", "message"),
    [({"seed": 5}, r"different seed \(0, not 5\)"), ({"data": exact_table(n0="1:9")}, "table")],
)
def test_another_searchs_checkpoint_is_refused(saved, tmp_path, options, message):
    path = tmp_path / "state.json"
    path.write_text(saved, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        search(steps=100, checkpoint=path, **options)
    assert path.read_text(encoding="utf-8") == saved


@pytest.mark.parametrize("lost", [[], [4], [2, 7]])
def test_a_file_that_an_earlier_release_read_otherwise_resumes_as_it_was_read(tmp_path, lost):
    x = np.array([1.0, 2, 4, 8, 15, 30, 60, 120])
    y = np.array([5.81, 11.72, 22.89, 47.14, 87.55, 177.16, 350.46, 696.49])
    data, path = tmp_path / "table.csv", tmp_path / "state.json"
    kept = {"n": np.delete(x, lost), "y": np.delete(y, lost)}
    search(kept, "y", steps=40, laws=False, checkpoint=path)
    document = json.loads(path.read_text(encoding="utf-8")) | {"format": 2}
    bits = b"".join([b"('n_s_m',)", *(column.astype("<f8").tobytes() for column in kept.values())])
    document["request"]["table"] = hashlib.sha256(bits).hexdigest()
    path.write_text(json.dumps(document), encoding="utf-8")

    def resume(y):
        rows = "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True))
        data.write_text(f"n (s/m^(1/3)),y\n{rows}", encoding="utf-8")
        return search(data, "y", steps=80, laws=False, checkpoint=path)

    for _ in range(2):  # the second time, the file is of today's format
        with pytest.raises(InputError, match="different table"):
            resume(y + 0.01 * (x == 1))
        result = resume(y)
        assert result.table.rows == 8 - len(lost)
        assert "Resumed" in result.notes[0]
        assert any("when the checkpoint was begun" in note for note in result.notes) == bool(lost)


def with_first_find(text, **changes):
    document = json.loads(text)
    document["outcomes"][0]["finds"][0].update(changes)
    return json.dumps(document)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "m,n0\n1,2\n", "not a search checkpoint"),
        (lambda text: "[]", "not a search checkpoint"),
        (lambda text: text.replace('"format": 3', '"format": 4'), "Upgrade"),
        (lambda text: with_first_find(text, postfix="x0 +"), "damaged"),
        (lambda text: with_first_find(text, postfix="x7"), "damaged"),
        (lambda text: with_first_find(text, tail=90), "damaged"),
        (lambda text: with_first_find(text, hard_rows=[10**6]), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(saved, tmp_path, damage, message):
    path = tmp_path / "state.json"
    path.write_text(damage(saved), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        search(steps=100, checkpoint=path)
    assert path.read_text(encoding="utf-8") == damage(saved)


def test_a_full_disk_does_not_end_the_search(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    def fill_the_disk(_):
        monkeypatch.setattr("outletfit.search.runtime.checkpoint.write_atomically", full)

    result = search(steps=300, checkpoint=tmp_path / "state.json", progress=fill_the_disk)
    assert result.front == search(steps=300).front
    assert any("No space left" in note for note in result.notes)


def test_a_checkpoint_names_the_version_that_wrote_it(saved, tmp_path):
    document, path = json.loads(saved), tmp_path / "state.json"
    assert document["outletfit"] == full_version()
    path.write_text(json.dumps(document | {"outletfit": "0.0.9+abc"}), encoding="utf-8")
    assert any("0.0.9+abc" in note for note in search(steps=100, checkpoint=path).notes)
