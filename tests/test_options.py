"""Options are declared once, and keywords, flags and the reference page follow."""

import inspect
import pickle
import runpy
import subprocess
import sys

import pytest

import mmindex
from mmindex import option_values as kinds
from mmindex.api.options import BuildOptions
from mmindex.api.serving import served_options
from mmindex.cli import COMMANDS, cli
from mmindex.options import Options, option
from mmindex.search.options import SearchOptions

from support import ROOT, write


def test_the_reference_page_is_current():
    script = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run make reference"


def test_the_reference_page_names_everything():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    flags = [
        f
        for name in COMMANDS
        for one in cli.get_command(None, name).params
        for f in one.opts
        if f[0] == "-"
    ]
    assert [name for name in [*COMMANDS, *flags, *mmindex.__all__] if name not in page] == []


def test_help_needs_no_numpy():
    script = "import sys, mmindex.cli as c\nfor name in c.COMMANDS: c.cli([name, '--help'], standalone_mode=False)\n"
    subprocess.run(
        [sys.executable, "-c", script + "assert 'numpy' not in sys.modules"],
        check=True,
        stdout=subprocess.DEVNULL,
    )


def test_options_are_frozen_values_that_know_what_was_given():
    options = SearchOptions("Modified_Cosine", top=3.0)
    assert (options.given(), options.tolerance) == (
        {"score": "modified-cosine", "top": 3},
        "0.02Da",
    )
    assert pickle.loads(pickle.dumps(options)) == options != SearchOptions()
    with pytest.raises(AttributeError):
        options.top = 4


@pytest.mark.parametrize(
    ("options", "why"),
    [({"buckets": 0}, "--buckets must be 1 to 1,048,576, not 0"), ({"buckets": 2.5}, "must be a whole number"),
     ({"noise_floor": float("nan")}, "must be a number"), ({"threads": "2"}, "must be a whole number"),
     ({"input_format": "doc"}, "unknown input format 'doc'; choose from"), ({"bucket": 1}, "unknown option 'bucket'")],
)  # fmt: skip
def test_limits(options, why):
    with pytest.raises(mmindex.UsageError, match=why) as refusal:
        BuildOptions(**options)
    assert [pickle.loads(pickle.dumps(refusal.value)).option] == list(options)


@pytest.mark.parametrize(
    "options",
    [{"precursor_tolerance": "wide"}, {"tolerance": 5}, {"precursor_delta": "5:1"}, {"top": -1}],
)
def test_a_refusal_names_its_option(options):
    with pytest.raises(mmindex.UsageError) as refusal:
        SearchOptions(**options).check()
    assert [refusal.value.option] == list(options)


def test_the_kind_decides_and_the_metavar_does_not():
    class Some(Options):
        title: str = option("a", "Text.", "T", kind=kinds.TEXT)
        pattern: str = option("a", "Text.", "FILE", kind=kinds.TEXT)
        folder: str = option("a", "A path.", "WHERE", kind=kinds.PATH)
        tables: list = option((), "Paths.", "NAME", kind=kinds.INPUT_FILE.repeated())
        cluster: str = option(None, "An address.", "NAME", kind=kinds.SCHEDULER)
        novel: str = option("a", "A new kind.", kind=kinds.Kind(str, json_types=(str,)))

    assert Some(title="no tolerance").title == "no tolerance"
    assert list(served_options(Some)) == ["title", "pattern"]
    with pytest.raises(TypeError, match="needs a kind"):
        option("results.tsv", "It could be a path.")


def test_functions_show_their_keywords_and_take_arguments_by_name(example):
    assert inspect.signature(mmindex.identify).parameters["fragment_bin"].default == 1.0005
    assert "fragment_bin: In Da, from 0.005 to 1.1; 0.02 suits high" in mmindex.identify.__doc__
    assert mmindex.build(path=example / "new", inputs=example / "db.mxs").spectra == 3
    for call in (
        lambda: mmindex.build(example / "db.mxs"),
        lambda: mmindex.compact(example / "new", 2),
    ):
        with pytest.raises(TypeError):
            call()


def test_a_type_checker_sees_the_keywords(tmp_path):
    api = pytest.importorskip("mypy.api")
    script = write(
        tmp_path / "user.py",
        "import mmindex\n"
        "mmindex.identify('a', 'b', fragment_bin=0.02, threads=2)[0].peptide\n"
        "mmindex.open('a').search([], 'cosine', top=3)[0].sid\n"
        "mmindex.identify('a', 'b', fragment_bins=0.02)\n"
        "mmindex.open('a').search_table('b', top='all')\n"
        "mmindex.open('a').search_table(['b', mmindex.Spectrum([1], [1]), [(1.0, 2.0)]])\n"
        "mmindex.open('a').search_table(3)\n"
        "mmindex.open('a', scheduler=8786)\n",
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        errors = [line for line in api.run([str(script)])[0].splitlines() if ": error" in line]
    assert [line.split(":")[1] for line in errors] == ["4", "5", "7", "8"], errors
