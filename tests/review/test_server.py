"""The page's server and `hrlab review`, on the folders that the commands write."""

import gzip
import io
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from fastapi.testclient import TestClient

from hrlab import decide as decide_in
from hrlab import open_run
from hrlab.errors import HrlabError
from hrlab.pipeline.reviewing.folder import Uploads
from hrlab.review import Store
from hrlab.server import create_app
from hrlab.server.app import Guard, listen
from tests.review.rides import FAULTY, FAULTY_ID, HALVED, heart_rate, ride

ADDRESS = "http://127.0.0.1:8765"
WORKOUT = f"/api/workouts/{FAULTY_ID}"


def client_of(source, guard=None):
    guard = guard or Guard()
    return TestClient(create_app(source, guard), ADDRESS, headers={"Authorization": f"Bearer {guard.token}"})


def halving(view):
    return next(i for i in view["items"] if i["type"] == "finding" and i["start_s"] < 770 < i["end_s"])


def decide(client, view, **order):
    return client.post(f"{WORKOUT}/decisions", json={"version": view["version"]} | order)


@pytest.fixture(scope="module")
def cleaned(hrlab, rides, tmp_path_factory):
    out = tmp_path_factory.mktemp("cleaned")
    assert hrlab("clean", rides, f"out={out}", "db=null", "max_plots=0") == 0
    return out


@pytest.fixture
def client(cleaned):
    return client_of(open_run(cleaned, "store.sqlite"))


def test_the_queue_leads_with_the_fault_and_follows_decisions(client):
    rows = client.get("/api/queue").json()["rows"]
    assert len(rows) == 5 and (rows[0]["file"], rows[0]["status"]) == (FAULTY, "open")
    decide(client, client.get(WORKOUT).json(), action="exclude")
    assert {row["file"]: row["status"] for row in client.get("/api/queue").json()["rows"]}[
        FAULTY
    ] == "decided"


def test_a_second_tab_is_told_and_overwrites_nothing(client):
    view = client.get(WORKOUT).json()
    assert decide(client, view, action="reject", finding=halving(view)["number"]).status_code == 200
    assert decide(client, view, action="accept", finding=halving(view)["number"]).status_code == 409
    assert halving(client.get(WORKOUT).json())["state"] == "reject"


def test_bad_decisions_are_named(client):
    view = client.get(WORKOUT).json()
    for message, order in {
        "unknown action": {"action": "delete"},
        "needs finding=": {"action": "accept"},
        "does not use interval=": {"action": "keep", "interval": 1},
        "start_s": {"action": "add", "start_s": "soon", "end_s": 9},
        "over the limit": {"action": "keep", "reason": "x" * 100_000},
    }.items():
        response = decide(client, view, **order)
        assert response.is_client_error and message in response.json()["detail"]
    assert client.get(WORKOUT).json()["history"] == []


@pytest.mark.parametrize("path", ["/", "/api/queue", WORKOUT, f"{WORKOUT}/file", "/api/labels"])
def test_only_the_token_from_this_machines_own_page_gets_an_answer(client, path):
    assert client.get(path).status_code == 200
    for headers in (
        {"Authorization": ""},
        {"Authorization": "Bearer wrong"},
        {"Host": "localhost.example:8765"},
        {"Origin": "http://127.0.0.1:9999"},
        {"Origin": "null"},
    ):
        assert client.get(path, headers=headers).status_code == 403
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert client.get(path, headers=tunnel).status_code == 200


def test_the_browsers_ticket_works_once(cleaned):
    guard = Guard()
    guard.ticket, client = "once", TestClient(create_app(open_run(cleaned, "store.sqlite"), guard), ADDRESS)
    assert [client.get("/?ticket=once").status_code for _ in range(2)] == [200, 403]


def test_nothing_outside_the_run_is_served(client):
    for path in (
        "/static/%2e%2e/app.py",
        "/api/workouts/..%2Fconfig.yaml/file",
        "/api/workouts/run.json",
        "/docs",
    ):
        assert client.get(path).is_client_error
    assert client.put("/api/uploads?athlete=a&name=b", content=b"1").status_code == 404


def test_it_listens_on_loopback_and_names_a_port_that_is_taken():
    with listen(0) as first, pytest.raises(HrlabError, match="port=0 takes a free one"):
        assert first.getsockname()[0] == "127.0.0.1"
        listen(first.getsockname()[1])


def test_dropped_files_are_cleaned_and_come_back_repaired(tmp_path):
    uploads = Uploads(tmp_path / "page", Store("store.sqlite"), max_file_mb=1)
    client = client_of(uploads)

    def drop(name, content):
        return client.put(
            "/api/uploads", params={"athlete": "../me", "name": name}, content=content
        ).status_code

    assert client.get("/api/queue").json()["rows"] == []
    assert drop("large.fit", bytes(2**20 + 1)) == 413
    assert drop("../../ride.tcx", ride(5, halved=True)) == drop("notes.txt", b"hello") == 200
    assert drop("swells.csv.gz", gzip.compress(b"secs,hr\n" + b"0,100\n" * 2**21)) == 200
    failures = client.post("/api/uploads/clean").json()["failures"]
    assert sorted(failure["file"].split("/")[-1] for failure in failures) == ["notes.txt", "swells.csv.gz"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["page", "store.sqlite"]
    (row,) = client.get("/api/queue").json()["rows"]
    Path("back.tcx").write_bytes(client.get(f"/api/workouts/{row['workout_id']}/file").content)
    assert np.median(heart_rate("back.tcx")[HALVED]) > 140

    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("more.tcx", ride(1))
    assert drop("../../ride.tcx", ride(2)) == drop("all.zip", archive.getvalue()) == 200
    client.post("/api/uploads/clean")
    assert len(client.get("/api/queue").json()["rows"]) == 3


def test_the_command_line_decides_and_clean_applies_it_until_it_is_undone(hrlab, rides, capsys):
    def clean():
        assert hrlab("clean", "moved", "out=out", "max_plots=0") == 0
        return pd.read_csv(f"out/cleaned/{FAULTY_ID}.csv")

    def review(*words):
        assert hrlab("review", words[0], "out", *words[1:], "out=listing") == 0

    shutil.copytree(rides, "moved")
    first = clean()
    assert not Path("hrlab.sqlite").exists()
    review("pending")
    assert pd.read_csv("listing/open.csv")["file"][0] == FAULTY
    review("show", "session=ride-5")
    (number,) = pd.read_csv("listing/findings.csv").query("start_s < 770 < end_s")["finding"]
    review("reject", "session=ride-5", f"finding={number}")
    review("labels")
    assert pd.read_csv("listing/labels.csv")[["file", "faulty"]].to_numpy().tolist() == [[FAULTY, False]]
    assert clean()["hr"][770] == first["hr_raw"][770] < first["hr"][770] - 50

    review("undo", "session=ride-5")
    review("download", "session=ride-5", "format=csv")
    assert np.allclose(pd.read_csv("listing/ride-5.repaired.csv")["hr"], first["hr"], atol=0.011)
    assert clean().equals(first)
    assert hrlab("review", "accept", "session=ride-5", "finding=1") == 1
    assert "needs the folder" in capsys.readouterr().err


def test_a_folder_opens_from_elsewhere_and_after_its_recordings_move(hrlab, rides, tmp_path, monkeypatch):
    shutil.copytree(rides / "ann", "here/ann", ignore=shutil.ignore_patterns("*[1-4].tcx"))
    assert hrlab("clean", "here", "out=out", "max_plots=0") == 0
    monkeypatch.chdir("here")
    assert open_run("../out").store.name == str(tmp_path / "hrlab.sqlite")
    (tmp_path / "here").rename(tmp_path / "there")
    with pytest.raises(HrlabError, match="recordings="):
        open_run(tmp_path / "out")
    assert open_run(tmp_path / "out", recordings=tmp_path / "there").queue()["file"].tolist() == [FAULTY]
    with pytest.raises(HrlabError, match="not an output folder"):
        open_run(tmp_path)


def test_the_folder_of_qc_opens_and_qc_takes_the_verdict(hrlab, rides):
    def verdict():
        assert hrlab("qc", rides, "out=out") == 0
        return pd.read_csv("out/qc.csv").set_index("file")["decision"][FAULTY]

    assert verdict() != "EXCLUDE"
    client = client_of(open_run("out"))
    view = client.get(WORKOUT).json()
    assert halving(view)["state"] == "repair"
    decide(client, view, action="exclude")
    assert verdict() == "EXCLUDE"


def test_the_folder_of_hrr_opens_and_hrr_takes_a_marked_fault(hrlab, rides):
    def valid():
        assert hrlab("hrr", rides, "out=out") == 0
        return (
            pd.read_csv("out/intervals.csv").query(f"file == {FAULTY!r} and hrr60_valid")["start_s"].tolist()
        )

    *others, last = valid()
    client = client_of(open_run("out"))
    decide(client, client.get(WORKOUT).json(), action="add", start_s=last + 20, end_s=last + 50)
    assert valid() == others


def test_dropped_files_without_a_name_are_not_each_others_history(tmp_path):
    uploads = Uploads(tmp_path, Store("store.sqlite"))
    for number, athlete in enumerate(["", "", "ann", "ann"], 1):
        uploads.add(athlete, "ride.tcx", ride(number))
    assert uploads.clean() == []
    assert sorted(pd.read_csv(uploads.run.out / "cleaned.csv")["n_history"]) == [0, 0, 1, 1]


def test_a_pause_of_days_is_not_sent_second_by_second(tmp_path):
    uploads, secs = Uploads(tmp_path, Store("store.sqlite")), np.r_[0:300, 200_000:200_300]
    table = pd.DataFrame({"secs": secs, "hr": (130 + 9 * np.sin(secs / 30)).round()})
    uploads.add("ann", "tour.csv", table.to_csv(index=False).encode())
    uploads.clean()
    series = client_of(uploads).get("/api/workouts/ann__tour").json()["series"]
    sent = {second: hr for second, hr in zip(series["secs"], series["hr"], strict=True) if hr}
    assert len(series["hr"]) == 602 and sent == dict(zip(secs, table["hr"], strict=True))


def test_the_function_decides_as_the_command_does_and_writes_nothing_without_out(cleaned):
    keys = {"db": "store.sqlite", "session": "ride-5"}
    assert "span-1" in decide_in("reject", cleaned, finding=1, reason="real, a=1 ${x}", **keys).lines[0]
    assert decide_in("show", cleaned, **keys).tables["decisions"]["reason"].tolist() == ["real, a=1 ${x}"]
    with pytest.raises(HrlabError, match="needs out="):
        decide_in("download", cleaned, **keys)
    assert [path.name for path in Path().iterdir()] == ["store.sqlite"]


@pytest.mark.parametrize("value", [{"_target_": "mine.Detector"}, [{"_target_": "mine.Part"}], "${seed}"])
def test_only_hrlabs_own_detector_is_built_from_a_folder(hrlab, rides, value):
    assert hrlab("hrr", rides / FAULTY, "find_faults=false", "out=out") == 0
    config = yaml.safe_load(Path("out/config.yaml").read_text())
    Path("out/config.yaml").write_text(yaml.safe_dump(config | {"detector": {"part": value}}))
    with pytest.raises(HrlabError, match="is not hrlab's"):
        open_run("out").workout("ride-5")
