"""The page in a real browser."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.review.databases import unavailable
from tests.review.rides import FAULTY, FAULTY_ID, HALVED, heart_rate, ride

OFF_THE_NETWORK = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *(
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ),
]
PATIENCE_MS = 120_000
DURATION_S = 2400
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page():
    """It fails the test on any script error, and on any request that leaves the page's own server."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFF_THE_NETWORK)
        page, wrong = browser.new_page(viewport={"width": 1400, "height": 900}), []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: wrong.append(error))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or wrong.append(sent.url))
        yield page
        browser.close()
    assert not wrong


def drag(page, from_s, to_s):
    """Along the top of the chart, where the handles are."""
    box = page.locator("#overlay").bounding_box()
    from_x, to_x = (box["x"] + box["width"] * second / DURATION_S for second in (from_s, to_s))
    page.mouse.move(from_x, box["y"] + 12)
    page.mouse.down()
    page.mouse.move(to_x, box["y"] + 12, steps=3)
    page.mouse.up()


def wait_for_decisions(page, count):
    expect(page.locator("#history li")).to_have_count(count)
    expect(page.locator("#workout")).to_have_attribute("aria-busy", "false")


def download(page, label):
    with page.expect_download() as saving:
        page.get_by_role("button", name=label).click()
    saving.value.save_as(path := Path(saving.value.suggested_filename))
    return path


def test_decisions_outlast_the_server_and_reach_a_rerun_and_the_download(hrlab, rides, served, page, capsys):
    def run():
        assert hrlab("run", rides, "out=out", "model=linear", "max_plots=0") == 0
        intervals = pd.read_csv("out/intervals.csv")
        return pd.read_csv(f"out/cleaned/{FAULTY_ID}.csv"), intervals[intervals["file"] == FAULTY]

    before, intervals = run()
    assert "hrlab serve " in capsys.readouterr().out.splitlines()[-1]
    recorded, onset_s = heart_rate(rides / FAULTY), intervals.query("hrr60_valid")["start_s"].max()
    assert (before["hr"] - recorded)[HALVED].median() > 50

    with served("out") as address:
        page.goto(address)
        wait_for_decisions(page, 0)
        expect(page.locator("#file")).to_have_text("ride-5.tcx")
        mean = page.locator("#figures b").first.inner_text()
        page.fill("#reason", MARKUP)
        page.get_by_role("button", name="Reject repair").click()
        wait_for_decisions(page, 1)
        expect(page.locator("#figures b").first).not_to_have_text(mean)

        page.keyboard.press("m")
        drag(page, 1300, 1400)
        wait_for_decisions(page, 2)

        page.locator("#items .interval", has_text=f"0:{onset_s // 60}:{onset_s % 60:02}").click()
        expect(page.locator("#current")).to_contain_text("Recovery")
        drag(page, onset_s - 15, onset_s + 20)  # the handle is just left of the start
        wait_for_decisions(page, 3)

        page.keyboard.press("x")
        wait_for_decisions(page, 4)
        page.keyboard.press("u")
        wait_for_decisions(page, 3)

    with served("out") as address:
        page.goto(f"{address}#{FAULTY_ID}")
        wait_for_decisions(page, 3)
        expect(page.locator("#history li")).to_contain_text(["Recovery moved", "Fault marked", MARKUP])
        expect(page.locator("#items li", has_text="decided")).to_have_text(
            [re.compile("Not a fault"), re.compile("Marked")]
        )
        downloaded = heart_rate(download(page, "Download TCX"))
        labels = pd.read_csv(download(page, "Export labels"))

    after, intervals = run()
    assert labels["faulty"].tolist() == [False, True]
    marked = slice(*labels.loc[1, ["start_s", "end_s"]])
    assert (marked.start, marked.stop) == pytest.approx((1300, 1400), abs=4)
    assert set(after["hr_fault"][marked]) == {"marked"} and (after["hr"] != recorded)[marked].mean() > 0.8
    assert np.array_equal(after["hr"][HALVED], recorded[HALVED])
    (moved_s,) = intervals[intervals["quality_flags"].str.contains("MANUAL_ADJUSTED", na=False)]["start_s"]
    assert moved_s == pytest.approx(onset_s + 20, abs=4)
    assert np.abs(downloaded - after["hr"]).max() < 0.52 and (downloaded != recorded)[marked].any()


def test_a_dropped_file_is_reviewed_in_a_narrow_window_and_a_stale_tab_is_told(rides, served, page, tmp_path):
    page.set_viewport_size({"width": 390, "height": 800})
    with served(env=os.environ | {"TMPDIR": str(tmp_path)}) as address:
        page.goto(address)
        expect(page.locator("#drop")).to_be_visible()
        page.fill("#owner", "me")
        page.set_input_files("#files", rides / FAULTY)
        wait_for_decisions(page, 0)
        assert page.evaluate("document.querySelector('main').scrollWidth") <= 390

        workout, token = address.replace("/?", "/api/workouts/me__ride-5{}?").split("?")
        elsewhere = {
            "version": page.request.get(f"{workout.format('')}?{token}").json()["version"],
            "action": "keep",
        }
        assert page.request.post(f"{workout.format('/decisions')}?{token}", data=elsewhere).ok
        page.click("#exclude")
        expect(page.locator("#message")).to_contain_text("Not saved")
        expect(page.locator("#keep")).to_have_attribute("aria-pressed", "true")
        assert np.median(heart_rate(download(page, "Download TCX"))[HALVED]) > 140


def test_quick_keys_all_count_and_the_other_sensor_is_one_click_away(hrlab, served, page):
    Path("rides/ann").mkdir(parents=True)
    Path("rides/ann/strap.tcx").write_bytes(ride(5))
    watch = re.sub(rb"<Cadence>.*?</Extensions>", b"", ride(5, halved=True))
    Path("rides/ann/watch.tcx").write_bytes(watch)
    assert hrlab("clean", "rides", "combine=true", "max_plots=0", "out=out") == 0
    with served("out") as address:
        page.goto(address)
        wait_for_decisions(page, 0)
        expect(page.locator("#legend")).to_contain_text("Second sensor")
        expect(page.locator("#upload-advice")).to_contain_text("delete the original")
        page.locator("#items .span").click()
        page.get_by_role("button", name="Take the other sensor").click()
        wait_for_decisions(page, 1)
        taken = heart_rate(download(page, "Download FIT"))[HALVED]
        assert np.median(np.abs(taken - heart_rate("rides/ann/watch.tcx")[HALVED])) == 0

        page.evaluate(
            "for (const key of 'xgxu') document.body.dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true}))"
        )
        wait_for_decisions(page, 3)
        expect(page.locator("#message")).to_contain_text("Undone")
        expect(page.locator("#history li")).to_contain_text(["kept", "excluded", "Other sensor taken"])

        page.dispatch_event("body", "drop")
        expect(page.locator("#message")).to_contain_text("the file was not added")


@pytest.fixture(scope="module")
def twice(hrlab, tmp_path_factory):
    """The folder of `clean` for a faulty ride and its copy."""
    folder = tmp_path_factory.mktemp("twice")
    (folder / "rides/ann").mkdir(parents=True)
    for name in ("ride", "same"):
        (folder / f"rides/ann/{name}.tcx").write_bytes(ride(5, halved=True))
    assert hrlab("clean", folder / "rides", "db=null", "max_plots=0", f"out={folder / 'out'}") == 0
    return folder / "out"


def test_a_click_after_a_typed_time_counts_and_a_moved_finding_stays_open(twice, served, page):
    start, end, card = page.get_by_label("Start"), page.get_by_label("End"), page.locator("#current")
    with served(twice, "db=store.sqlite") as address:
        page.goto(address)
        wait_for_decisions(page, 0)
        line_bpm = pd.read_csv(twice / "cleaned/ann__ride.csv")["hr_expected"][HALVED].mean()
        expect(card).to_contain_text(f"averages {line_bpm:.0f} bpm here")
        start.fill("0:11:00")
        end.click()
        end.fill("0:14:40")
        end.press("Enter")
        wait_for_decisions(page, 1)
        expect(page.locator("#history li")).to_contain_text("Ends moved, 0:11:00 to 0:14:40")
        expect(card.locator(".status")).to_have_text("open")
        expect(page.locator("#rows .status")).to_have_text("1 open")

        end.fill("soon")
        page.get_by_role("button", name="Empty it").click()
        expect(page.locator("#message")).to_contain_text("h:mm:ss")
        wait_for_decisions(page, 1)

        end.fill("0:15:00")
        page.get_by_role("button", name="Empty it").click(delay=500)  # longer than the server takes to answer
        wait_for_decisions(page, 3)
        expect(page.locator("#history li").first).to_contain_text("Reading removed, 0:11:00 to 0:15:00")

        end.fill("0:15:10")
        page.click("#exclude")
        wait_for_decisions(page, 5)
        expect(page.locator("#history li")).to_contain_text(["excluded", "Ends moved"])


def test_a_copy_is_marked_and_queued_with_its_original(twice, served, page):
    with served(twice, "db=store.sqlite") as address:
        page.goto(address)
        wait_for_decisions(page, 0)
        expect(page.locator("#rows li")).to_have_text([re.compile("ride.tcx.*2 recordings")])
        page.get_by_role("link", name="ann/same.tcx").click()
        expect(page.locator("#session")).to_contain_text("Only ann/ride.tcx counts")
        wait_for_decisions(page, 0)
        page.click("#exclude")
        wait_for_decisions(page, 1)
        expect(page.locator("#rows li")).to_have_text([re.compile("ride.tcx.*decided")])
