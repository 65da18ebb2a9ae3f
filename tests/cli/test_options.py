import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dfscreen as package
from tests.support import COMMAND, ROOT, in_process_of_its_own, planted, run_json, saved

OUT = Path("dfscreen_out")


@pytest.fixture
def configured(dfscreen, tmp_path):
    X, y = planted(40, 12, strength=2)
    data = saved(tmp_path, X, NO=y)

    def run(text, *flags, status=0):
        Path("config.yaml").write_text(text, encoding="utf-8")
        return dfscreen("select", data, "--config", "config.yaml", "--no-report", *flags, status=status)

    return run


def test_a_flag_beats_the_file_which_beats_the_default(configured):
    configured(
        "response: NO\nlambda: 1e-3\nmax_steps: 4\nseed: 5\nc:\xa02\nexclude: g0\n", "--seed", 0, "--top", 2
    )
    run = run_json(OUT)
    assert (run["response"], run["lambda"], run["steps"], run["n_genes"]) == ("NO", 0.001, 4, 11)
    assert (run["settings"]["seed"], run["settings"]["folds"], run["c"], len(run["selected"])) == (
        0,
        10,
        None,
        2,
    )


def test_the_settings_in_run_json_repeat_the_run(configured):
    configured(
        "response: NO\nfamily: power\npower: 1/5\nlambda-scale: 2\nmemory: 4G\nexclude: [g0, g2]\nsplits: 0\n"
    )
    first, curve = run_json(OUT), (OUT / "cv_curve.tsv").read_text()
    for text in (json.dumps(first["settings"]), json.dumps(first)):
        configured(text)
        assert (run_json(OUT)["settings"], (OUT / "cv_curve.tsv").read_text()) == (first["settings"], curve)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("response: NO\nmax-step: 3", 'line 2: "max-step" is not an option.\nDid you mean "max-steps"?'),
        ("response: NO\nfolds: many", 'line 2: --folds cannot be "many"'),
        ("response: NO\nresponse: g1", "given twice"),
        ("response: [NO, g1]", "one name"),
        ("response: {a: 1}", "nested"),
        ("response: !!python/name:os.getcwd", "tagged"),
        ("- response", "not a list of options"),
        ("response: [", "not valid YAML"),
        ("seed: 1", "needs --response"),
        pytest.param("a: " + "[" * 5000, "not valid YAML", id="deep"),
        pytest.param("#" * 1_000_001, "config.yaml", id="large"),
    ],
)
def test_a_bad_config_is_exit_2(configured, text, said):
    assert said in configured(text, status=2).stderr


@pytest.mark.parametrize(
    "flags",
    ["--lambda 0", "--c nan", "--folds 1", "--top 2.5", "--c 1 --top 2", "--family cox", "--memory 8", "--power 1/3",
     "--family power --power 2", "--prefix a/b", "--min-detected 2", "--positive 1", "--top 9 --max-steps 3",
     "--covariate NO", "--seed -1", "--method fr --beam 4"],
)  # fmt: skip
def test_a_bad_option_is_exit_2_and_is_named(configured, flags):
    message = configured("response: NO", *flags.split(), status=2).stderr
    assert flags.split()[-2] in message[message.index("error: ") :]


@pytest.mark.parametrize(
    ("name", "genes"),
    [("continuous", {"SIM02_07", "SIM05_31", "SIM11_12", "SIM16_40"}), ("case_control", {"1636_g_at"}),
     ("counts", {"SIM03_05", "SIM09_22"}), ("survival", {"SIM04_18", "SIM13_03"}),
     ("subtypes", {"SIM01_09", "SIM07_26", "SIM15_44"})],
)  # fmt: skip
def test_the_example_configs(dfscreen, name, genes):
    for folder in ("configs", "example_data"):
        Path(folder).symlink_to(ROOT / folder)
    command = re.search(r"^#\s+dfscreen (.*)", Path(f"configs/{name}.yaml").read_text(), re.MULTILINE)[1]
    assert genes <= set(dfscreen(*command.split(), "--no-report").stdout.split())


@pytest.mark.parametrize("command", ["select", "predict", "infer", "batch", "compare", "simulate", "report"])
def test_help_groups_the_options_and_ends_with_an_example(dfscreen, command):
    text = re.sub(r"\x1b\[[0-9;]*m", "", dfscreen(command, "-h").stdout)
    assert "─ Output ─" in text
    assert text.rpartition("╯")[2].strip().startswith(f"Example: dfscreen {command}")


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_version_and_help_import_nothing_heavy(flag):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], flag], capture_output=True, text=True, check=True
    )
    assert not re.search(r"\| +(numpy|pandas|pyarrow|scipy|matplotlib)$", done.stderr, re.MULTILINE)
    assert (done.stdout == f"dfscreen {package.__version__}\n") == (flag == "--version")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("sel", "select"), ("select --max", "--max-steps"), ("select --family poi", "poisson")],
)
def test_shell_completion(typed, offered):
    words = {
        "_DFSCREEN_COMPLETE": "complete_bash",
        "COMP_WORDS": f"dfscreen {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert in_process_of_its_own(env=os.environ | words).stdout.split() == [offered]
