"""Downloads are only ever tested against a folder and a server on this machine."""

import gzip
import hashlib
import shutil
import threading
from contextlib import nullcontext
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from hrlab import evaluate, read
from hrlab.command_list import COMMANDS
from hrlab.datamodules.workouts import WorkoutDataModule
from hrlab.datasets import fetch, load_dataset
from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.prediction.models import Linear

SPLITS = ["test", "train", "val", "train"]  # unlike any split in time
PUBLIC = ["athlete_hr", "bfrb_anticipation", "cycling_power", "e5_pairs"]


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HRLAB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(tmp_path):
    """Serves the mirror. It hangs up halfway through a file as many times as `cuts` says."""
    state = SimpleNamespace(asked=[], cuts={}, busy=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(name := self.path.rpartition("/")[2])
            if state.busy:
                self.send_response(429)
                self.send_header("Retry-After", state.busy.pop(0))
                return self.end_headers()
            if not (path := tmp_path / "mirror" / name).exists():
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", path.stat().st_size)
            self.end_headers()
            state.cuts[name] = state.cuts.get(name, 0) - 1
            return self.wfile.write(path.read_bytes()[: 100 if state.cuts[name] >= 0 else None])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{httpd.server_port}"
        yield state
        httpd.shutdown()


@pytest.fixture
def own(tmp_path, simulated_folder, server):
    """A data set of four workouts, whose owner's site is `server`."""
    (mirror := tmp_path / "mirror").mkdir()
    rows = []
    for path, split in zip(sorted(simulated_folder.glob("*/*"))[:4], SPLITS, strict=True):
        digest = hashlib.sha256(data := path.read_bytes()).hexdigest()
        (mirror / digest).write_bytes(data)
        rows.append((f"ann/{path.name}", split, len(data), digest, f"{server.url}/owner/{digest}"))
    table = pd.DataFrame(rows, columns=["file", "split", "bytes", "sha256", "url"])
    table.to_csv(tmp_path / "own.csv", index=False)
    (tmp_path / "own.yaml").write_text("{summary: Four rides, licence: CC0, credit: Ann, homepage: none}")
    return SimpleNamespace(name=str(tmp_path / "own.yaml"), mirror=mirror, table=table, sums=[*table.sha256])


def held(own):
    folder = load_dataset(own.name).folder
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("source", ["owner", "folder", "file_url", "url"])
def test_a_data_set_is_fetched_once_with_its_licence_and_credit(source, own, server, hrlab, capsys):
    mirror = {"owner": "null", "folder": own.mirror, "file_url": own.mirror.as_uri(), "url": f"{server.url}/"}
    for _ in range(2):
        assert hrlab("fetch", own.name, f"mirror={mirror[source]}") == 0
    assert server.asked == (own.sums if source in ("owner", "url") else [])
    assert held(own) == list(own.table["file"])
    assert "Licence: CC0\nCredit: Ann" in capsys.readouterr().out


def test_a_file_that_the_user_changed_is_kept_when_it_is_fetched_again(own, caplog):
    folder = fetch(own.name).folder
    for edit in ("first", "second"):
        (folder / own.table["file"][0]).write_text(edit)
        assert fetch(own.name).verified_folder() == folder and held(own) == list(own.table["file"])
    kept = list(folder.parent.glob(f"{folder.name}.replaced-*/*"))
    assert sorted(file.read_text() for file in kept) == ["first", "second"]
    assert all(str(file) in caplog.text for file in kept)


def test_two_data_sets_of_one_name_keep_their_own_files(own, tmp_path):
    (other := tmp_path / "other").mkdir()
    shutil.copy(own.name, other)
    own.table[:2].assign(file=[own.table["file"][1], "bob/a.csv"]).to_csv(other / "own.csv", index=False)
    first, second = fetch(own.name, own.mirror), fetch(str(other / "own.yaml"), own.mirror)
    assert [len(read(dataset=each.name)) for each in (first, second)] == [4, 2]
    assert load_dataset(str(other.rename(tmp_path / "moved") / "own.yaml")).status() == "present"
    for manifest in tmp_path.rglob("own.csv"):  # which makes both of them data sets to download by hand
        manifest.unlink()
    assert load_dataset(own.name).folder != load_dataset(str(tmp_path / "moved/own.yaml")).folder


def test_a_cut_is_retried_and_a_second_fetch_resumes(own, server):
    server.cuts = {own.sums[0]: 1, own.sums[2]: 3}
    with pytest.raises(HrlabError, match="again to resume"):
        fetch(own.name)
    assert held(own) == list(own.table["file"][:2]) and load_dataset(own.name).status() == "incomplete"
    server.asked.clear()
    assert fetch(own.name).status() == "present" and server.asked == own.sums[2:]


@pytest.mark.parametrize("served", [False, True])
@pytest.mark.parametrize("damaged", [False, True])
def test_a_wrong_or_missing_file_is_named_and_the_rest_are_kept(served, damaged, own, server):
    path = own.mirror / own.sums[1]
    path.write_bytes(path.read_bytes()[::-1]) if damaged else path.unlink()
    cause = "wrong checksum" if damaged else "404" if served else "does not exist"
    with pytest.raises(HrlabError, match=f"1 of 4 files.*{own.table['file'][1]}.*{cause}"):
        fetch(own.name, server.url if served else own.mirror)
    assert held(own) == list(own.table["file"].drop(1))


def test_using_a_data_set_checks_it_and_never_downloads(own, server):
    config = WorkoutsConfig(dataset=own.name)
    with pytest.raises(HrlabError, match=r"not in the cache; run `hrlab fetch"):
        config.cohort()
    path = fetch(own.name, own.mirror).folder / own.table["file"][0]
    path.write_bytes(path.read_bytes()[::-1])
    with pytest.raises(HrlabError, match="missing or changed"):
        config.cohort()
    fetch(own.name, own.mirror)
    assert len(config.cohort()) == 4 and not server.asked
    with pytest.raises(HrlabError, match="one or the other"):
        WorkoutsConfig(paths=["rides"], dataset=own.name).cohort()


@pytest.mark.parametrize("command", [name for name, each in COMMANDS.items() if "PATH" in each.operands])
def test_every_command_takes_a_data_set_in_place_of_its_path(command, own, hrlab, tmp_path, capsys):
    keys = ["reference=strap"] if command == "validate" else []
    assert hrlab(command, f"dataset={own.name}", f"out={tmp_path / 'out'}", *keys) == 1
    assert "is not in the cache" in capsys.readouterr().err


def test_the_python_functions_take_a_data_set(own):
    fetch(own.name, own.mirror)
    assert len(read(dataset=own.name)) == 4
    assert list(evaluate(dataset=own.name, data={"score": "val"}).per_workout["file"]) == [
        own.table["file"][2]
    ]


def test_training_takes_the_fixed_split_unless_another_is_asked_for(own):
    fetch(own.name, own.mirror)
    for settings, expected in (({}, SPLITS), ({"fractions": (1, 0, 0)}, ["train"] * 4)):
        data = WorkoutDataModule(WorkoutsConfig(dataset=own.name).cohort(), Linear(), **settings)
        data.setup()
        assert list(data.table["split"]) == expected


def test_a_fetched_data_set_can_be_written_as_a_mirror(own, hrlab, tmp_path):
    assert hrlab("fetch", own.name, f"to_mirror={tmp_path / 'copy'}") == 0
    assert fetch(own.name, tmp_path / "copy", tmp_path / "elsewhere").status() == "present"


@pytest.mark.parametrize(
    ("column", "value"), [("file", "../x"), ("file", "/x"), ("file", "C:x"), ("sha256", "x"), ("split", "x")]
)
def test_a_bad_manifest_is_refused(column, value, own, tmp_path):
    own.table.assign(**{column: value}).to_csv(tmp_path / "own.csv", index=False)
    with pytest.raises(HrlabError, match="does not describe a data set"):
        fetch(own.name, own.mirror)


def test_the_list_says_which_are_present_and_the_others_say_how_to_get_them(hrlab, capsys):
    assert hrlab("fetch", "fitrec") == 1 and "fitrec-project" in capsys.readouterr().err
    (folder := load_dataset("fitrec").folder).mkdir(parents=True)
    (folder / "endomondoHR_proper.json").touch()
    assert hrlab("fetch") == 0 and WorkoutsConfig(dataset="fitrec").inputs() == [folder]
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [words[0] for words in lines if words[1] == "present"] == ["fitrec"]
    assert [words[0] for words in lines if words[1] == "absent"][:5] == [*PUBLIC, "goldencheetah"]
    assert hrlab("fetch", "athlete") == 1 and "choose from athlete_hr" in capsys.readouterr().err


def test_the_manifests_describe_the_published_files(real_data, tmp_path):
    published = pd.read_csv(real_data / "public-files.csv")
    listed = [(d.name, f.url, f.sha256, f.bytes) for d in map(load_dataset, PUBLIC) for f in d.files]
    assert sorted(listed) == sorted(published.drop(columns="copy").itertuples(index=False, name=None))
    for row in published[published["dataset"] == "e5_pairs"].itertuples():
        (tmp_path / row.sha256).write_bytes(gzip.decompress((real_data / row.copy).read_bytes()))
    sessions = list(fetch("e5_pairs", tmp_path).folder.glob("person-a/*"))
    assert len(sessions) == 19 and all((s / "watch.csv").exists() for s in sessions)


@pytest.mark.parametrize(
    ("answers", "pauses_s", "n_asked"),
    [(["7", "soon"], [7, 10], 6), (["2"] * 9, [2, 2], 3), (["Fri, 01 Jan 2100 00:00:00 GMT"], [], 1)],
    ids=["for a while", "for good", "for longer than anyone waits"],
)
def test_a_busy_server_is_waited_for_and_then_left_alone(
    own, server, answers, pauses_s, n_asked, monkeypatch
):
    server.busy, waited = list(answers), []
    monkeypatch.setattr("hrlab.datasets.fetching.time", SimpleNamespace(sleep=waited.append))
    with nullcontext() if n_asked > 3 else pytest.raises(HrlabError, match="is busy"):
        fetch(own.name)
    assert (waited, len(server.asked), len(held(own))) == (pauses_s, n_asked, 4 * (n_asked > 3))


def test_goldencheetah_lists_sixty_peoples_archives():
    files = load_dataset("goldencheetah").files
    assert len({f.file for f in files}) == len({f.sha256 for f in files}) == len({f.url for f in files}) == 60
