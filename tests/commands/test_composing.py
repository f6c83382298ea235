"""Python keywords compose the config that the command line would."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import yaml
from hydra import compose, initialize_config_dir

from hrlab import HrlabError
from hrlab.pipeline.jobs import compose_job, running


def job_of(command="train", **keywords):
    return compose_job(command, keywords)


def test_keywords_give_the_config_of_the_command_line(hrlab, capsys):
    words = "model=ridge", "experiment=running", "trainer.max_epochs=2", "+trainer.precision=64", "seed=3"
    more = "+read.columns.hr=Puls (2)", "data.fractions=[0.5,0.25,0.25]", "out=a b"
    assert hrlab("train", "rides", *words, *more, "--cfg", "job", "--resolve") == 0
    job = job_of(
        paths=["rides"],
        trainer={"max_epochs": 2, "+precision": 64},
        model="ridge",
        experiment="running",
        seed=np.int64(3),
        read={"columns": {"hr": "Puls (2)"}},
        out="a b",
        **{"data.fractions": (0.5, 0.25, 0.25)},
    )
    assert json.loads(json.dumps(asdict(job.config))) == yaml.safe_load(capsys.readouterr().out)
    assert job.choices["model"] == "ridge"


def test_a_target_replaces_its_section_and_an_object_is_passed_as_it_is():
    table = pd.DataFrame({"athlete": ["a"]})
    config = job_of(model={"_target_": "mine.Net", "width": 3}, athletes=table).config
    assert config.model == {"_target_": "mine.Net", "width": 3} and config.athletes is table


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"modle": "ridge"}, "unknown config key 'modle'; did you mean model"),
        ({"trainer": {"batch_size": 3}}, "did you mean data.batch_size"),
        ({"trianer": {"max_epochs": 3}}, "did you mean trainer"),
        ({"model": "rigde"}, "did you mean model=ridge"),
        ({"seed": "soon"}, "seed"),
        ({"experiment": "all_models"}, "ask for a sweep"),
        ({"colour": object()}, "colour cannot take"),
    ],
)
def test_a_mistake_gets_the_advice_of_the_command_line(keywords, message):
    with pytest.raises(HrlabError, match=message):
        job_of(**keywords)


def test_another_hydra_app_keeps_its_own_configs(tmp_path):
    (tmp_path / "app.yaml").write_text("colour: red\n")
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert job_of(seed=2).config.seed == 2
        assert compose("app").colour == "red"


def test_a_job_is_recorded_with_its_outcome_in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with running(job_of("merge", seed=4)) as first:
        assert yaml.safe_load((first / "config.yaml").read_text())["seed"] == 4
    with pytest.raises(HrlabError), running(job_of("merge")) as second:
        raise HrlabError("no luck")
    facts = [json.loads((out / "run.json").read_text()) for out in (first, second)]
    assert [(fact["finished"], fact["error"]) for fact in facts] == [(True, None), (False, "no luck")]
