"""The pipeline examples, run with the dfscreen that is under test."""

import fnmatch
import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import yaml

import dfscreen
from tests.support import EXAMPLES, ROOT, TOOLS, planted, run_json, saved

WORKFLOWS = ROOT / "configs" / "workflows"
DRIVERS = {"SIM02_07", "SIM05_31", "SIM11_12", "SIM16_40"}


def shell(script, folder, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), str(TOOLS), os.environ["PATH"]])
    environment = os.environ | {"PATH": path} | variables
    done = subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


needs_snakemake = pytest.mark.skipif(
    not (TOOLS / "snakemake").exists(), reason="needs snakemake and multiqc in .venv-workflows"
)


@needs_snakemake
def test_snakemake_ends_in_a_multiqc_report_with_our_section(tmp_path):
    (tmp_path / "example_data").symlink_to(EXAMPLES)
    shell(
        f"snakemake --snakefile '{WORKFLOWS}/snakemake/Snakefile' --cores 2 "
        "--config options='--no-report --repeats 1' responses=[GGPPS11,lesions]",
        tmp_path,
    )
    page = (tmp_path / "results/multiqc_report.html").read_text(encoding="utf-8")
    assert all(
        text in page for text in ("dfscreen_table", "Corrected error", "Held-out error", "lesions", *DRIVERS)
    )
    assert page.count('class="rowheader" data-') == 4
    assert run_json(tmp_path / "results/signature/GGPPS11")["size"] == 5
    assert "2 threads (--threads) and at most 2G" in (tmp_path / "results/logs/GGPPS11.log").read_text()


@needs_snakemake
def test_a_users_config_takes_nothing_from_the_example(tmp_path):
    X, y = planted(60, 30, strength=2)
    saved(tmp_path, X, y=y)
    (tmp_path / "mine.yaml").write_text("matrix: data.csv\nresponses: ['y']\noptions: --no-report\n")
    snakefile = WORKFLOWS / "snakemake/Snakefile"
    shell(f"snakemake results/select/y/run.json -s '{snakefile}' --cores 1 --configfile mine.yaml", tmp_path)
    assert [each["path"] for each in run_json(tmp_path / "results/select/y")["inputs"]] == ["data.csv"]


@needs_snakemake
def test_snakemake_validates_a_signature_of_the_shared_genes_in_a_second_cohort(tmp_path):
    X, y = planted(100, 30, strength=2)
    saved(tmp_path, X[:60], y=y[:60])
    saved(tmp_path, 3 * X[60:, :20] + 5, "second cohort.csv", y=y[60:])
    config = {"matrix": "data.csv", "responses": ["y"], "options": "--no-report --repeats 1"}
    config["validation"] = {"matrix": "second cohort.csv", "options": "--align --no-report"}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config))
    snakefile = WORKFLOWS / "snakemake/Snakefile"
    shell(f"snakemake results/predict/y/run.json -s '{snakefile}' --cores 1 --configfile mine.yaml", tmp_path)
    assert run_json(tmp_path / "results/signature/y")["n_genes"] == 20
    assert run_json(tmp_path / "results/predict/y")["gain"]["lower"] > 0.5


@pytest.mark.parametrize("module", sorted(WORKFLOWS.glob("nextflow/dfscreen/*")), ids=lambda path: path.name)
def test_a_modules_description_has_nf_cores_form_and_lists_its_channels(module):
    """The rules are those of modules/meta-schema.json in nf-core/modules."""
    meta = yaml.safe_load((module / "meta.yml").read_text())
    assert meta.keys() >= {"name", "description", "keywords", "authors", "output", "tools"}
    assert len(set(meta["keywords"])) >= 3
    assert meta["tools"][0]["dfscreen"].keys() & {"homepage", "documentation", "tool_dev_url", "doi"}

    def names(channels):
        (channel,) = channels
        elements = channel if isinstance(channel, list) else [channel]
        for properties in (properties for element in elements for properties in element.values()):
            assert properties["type"] in ("map", "file", "string")
            assert properties["description"]
        return [name for element in elements for name in element]

    def declared(line):
        return re.findall(r'(?:val|path)[( ]"?([^")]+)', line)

    process = (module / "main.nf").read_text()
    assert names(meta["input"]) == declared(re.search(r"input:\n(.*)", process)[1])
    assert {name: names(channels) for name, channels in meta["output"].items()} == {
        name: declared(line) for line, name in re.findall(r"(.*), emit: (\w+)", process)
    }


def run_module(folder, command, block, **given):
    """Nextflow itself is not run: its string interpolation is done here."""
    module = (WORKFLOWS / f"nextflow/dfscreen/{command}/main.nf").read_text()
    values = {
        "matrix": EXAMPLES / "expr.parquet", "name": "GGPPS11", "sheet": f"--phenotypes {EXAMPLES}/expr_samples.csv",
        "task.cpus": 1, "memory": "--memory 2048M", "prefix": "run 1",
        "task.process": "DFSCREEN",
        **given,
    }  # fmt: skip
    template = textwrap.dedent(re.search(rf'{block}:.*?"""\n(.*?)"""', module, re.DOTALL)[1])
    script = re.sub(r"\\([\\$])|\$\{(.*?)\}", lambda found: found[1] or str(values[found[2]]), template)
    shell(script, folder)
    patterns = re.findall(r'path\("(\*.*?)"\)', module)
    assert {len(fnmatch.filter((path.name for path in folder.iterdir()), each)) for each in patterns} == {1}
    assert yaml.safe_load((folder / "versions.yml").read_text()) == {
        "DFSCREEN": {"dfscreen": dfscreen.__version__}
    }


@pytest.mark.parametrize("block", ["script", "stub"])
def test_the_nextflow_module_of_predict_validates_a_model(tmp_path, block):
    X, y = planted(100, 30, strength=2)
    model = tmp_path / "trained/model.json"
    shell(
        f"dfscreen select {saved(tmp_path, X[:60], y=y[:60])} --response y --no-report --out trained",
        tmp_path,
    )
    second = saved(tmp_path, 3 * X[60:] + 5, "second.csv", y=y[60:])
    run_module(tmp_path, "predict", block, model=model, matrix=second, sheet="", args="--align")
    if block == "script":
        assert json.loads((tmp_path / "run 1.run.json").read_text())["gain"]["lower"] > 0.5


@pytest.mark.parametrize("block", ["script", "stub"])
@pytest.mark.parametrize(
    ("command", "options"), [("select", "--top 4"), ("signature", "--size 4 --repeats 1")]
)
def test_a_nextflow_module_renders_a_command_that_makes_its_outputs(tmp_path, command, options, block):
    run_module(tmp_path, command, block, args=options)
    if block == "script":
        run = json.loads((tmp_path / "run 1.run.json").read_text())
        assert (set(run["selected"]), run["resources"]["threads"], run["resources"]["memory"]) == (
            DRIVERS,
            1,
            2**31,
        )


def test_the_slurm_scripts_take_their_limits_from_the_allocation(tmp_path):
    (tmp_path / "names.txt").write_text("SIM01_01\nGGPPS11\n")
    slurm = {
        "SLURM_CPUS_PER_TASK": "1",
        "SLURM_MEM_PER_NODE": "900",
        "SLURM_ARRAY_TASK_ID": "2",
        "OMP_NUM_THREADS": "",
    }
    shell(
        f"bash '{WORKFLOWS}/slurm/select.sbatch' '{EXAMPLES}/expr.parquet' GGPPS11 --no-report",
        tmp_path,
        **slurm,
    )
    shell(
        f"bash '{WORKFLOWS}/slurm/array.sbatch' '{EXAMPLES}/expr.parquet' names.txt --no-report",
        tmp_path,
        **slurm,
    )
    options = "--size 4 --repeats 1 --no-report"
    shell(
        f"bash '{WORKFLOWS}/slurm/signature.sbatch' '{EXAMPLES}/expr.parquet' GGPPS11 {options}",
        tmp_path,
        **slurm,
    )
    for run in (
        run_json(tmp_path / "signature_out"),
        run_json(tmp_path / "dfscreen_out"),
        json.loads((tmp_path / "results/2.GGPPS11.run.json").read_text()),
    ):
        assert set(run["selected"]) == DRIVERS
        assert (run["resources"]["threads"], run["resources"]["memory_source"]) == (1, "SLURM_MEM_PER_NODE")
