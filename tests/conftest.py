import gc
import json
import subprocess
import traceback

import pytest
from click.testing import CliRunner
from hypothesis import settings

from outletfit.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# What --quick leaves out.
SLOW = ("tests/studies/", "tests/search/", "tests/proofs/", "tests/test_docs.py")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Run the sample of `make test-quick`.")


def pytest_configure(config):
    # The libraries' objects are millions, and the collector spent a tenth of the time on them.
    gc.set_threshold(100_000, 20, 20)
    if config.option.quick:
        settings.register_profile("quick", settings.get_profile("seeded"), max_examples=5)
        settings.load_profile("quick")


def pytest_collection_modifyitems(config, items):
    if config.option.quick:
        first_cases = {}
        for item in items:
            if not item.nodeid.startswith(SLOW):
                first_cases.setdefault(item.nodeid.partition("[")[0], item)
        items[:] = first_cases.values()


@pytest.fixture(scope="session", autouse=True)
def without_kernels_or_programs(request):
    """Under --quick, a test is skipped once it needs either, so no list of them is kept."""
    if not request.config.option.quick:
        yield
        return
    from numba.core import event

    class Compiling(event.Listener):
        def on_start(self, _):
            pytest.skip("needs the search's kernels")

        def on_end(self, _):
            pass

    def started(*arguments, start=subprocess.Popen.__init__, **options):
        if not any("importlib" in frame.filename for frame in traceback.extract_stack()):
            pytest.skip("runs another program")  # but a library may, while it loads
        start(*arguments, **options)

    with (
        event.install_listener("numba:compiler_lock", Compiling()),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(subprocess.Popen, "__init__", started)
        yield


def pytest_sessionfinish():
    # xdist's workers send themselves SIGINT if they take 5 s to end, and pytest's last collection
    # of garbage walks all that numba compiled. It would show as a stray KeyboardInterrupt.
    gc.freeze()


class Cli:
    """Runs `outletfit ...` in this process."""

    def run(self, *arguments):
        return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)

    def text(self, *arguments):
        result = self.run(*arguments)
        assert result.exit_code == 0, result.output
        return result.stdout

    def json(self, *arguments):
        return json.loads(self.text(*arguments, "--json"))

    def error(self, *arguments):
        result = self.run(*arguments)
        assert result.exit_code != 0, result.output
        return result.stderr


@pytest.fixture
def cli():
    return Cli()
