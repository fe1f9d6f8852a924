"""`seem simulate`, as a real process."""

import json
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from benchmarks.simulation import AUDITORS_FIGURES
from seem_cli.main import app
from tests.cli.test_commands import seem

DAY = ("--from", "2024-07-10")


def simulated(*options):
    finished = seem("simulate", "--json", *options)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("simulation")


@pytest.fixture(scope="module")
def july():
    return simulated(*DAY)


@pytest.fixture(scope="module")
def without_the_largest_seller(folder):
    (folder / "scenario.json").write_text(json.dumps({"note": "<b>It leaves</b>", "remove_members": ["P12"]}))
    return simulated(*DAY, "--scenario", folder / "scenario.json", "--html", folder / "page.html")


@pytest.mark.parametrize("name", AUDITORS_FIGURES)
def test_a_july_day_is_near_the_auditors_figure(july, name):
    real, tolerance = AUDITORS_FIGURES[name]
    assert july[name] == pytest.approx(real, abs=tolerance)


def test_the_members_benefits_add_up_to_the_total(july):
    assert sum(Decimal(each["benefit"]) for each in july["members"].values()) == Decimal(july["total_benefit"])


def test_a_scenario_leaves_the_base_run_as_it_was(july, without_the_largest_seller):
    assert {name: without_the_largest_seller[name] for name in july if name != "notes"} | {
        "notes": july["notes"]
    } == july


def test_a_member_that_leaves_loses_all_its_benefit(july, without_the_largest_seller):
    change = without_the_largest_seller["change"]
    assert change["benefit_by_member"]["P12"] == f"-{july['members']['P12']['benefit']}"
    assert sum(map(Decimal, change["benefit_by_member"].values())) == Decimal(change["total_benefit"]) < 0


async def test_the_page_shows_both_runs_as_text_and_fetches_nothing(browser, folder, without_the_largest_seller):
    async with await browser.new_page() as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        await page.goto((folder / "page.html").as_uri())
        text, bars = await page.inner_text("main"), await page.locator("svg rect").count()
    for run in (without_the_largest_seller, without_the_largest_seller["scenario"]):
        assert f"{Decimal(run['total_benefit']):,}" in text
    assert "<b>It leaves</b>" in text
    assert (len(asked), bars) == (1, 2 * 2 * 6 + 2 * 2)


def test_the_day_when_the_clocks_go_back_has_100_intervals_and_follows_its_load(july, tmp_path):
    hours = [f"2024-11-0{3 + hour // 24} {hour % 24:02}:00,46000,33000" for hour in range(6, 31)]
    (tmp_path / "load.csv").write_text("\n".join(["hour_ending_utc,SOCO,TVA", *hours]))
    strained = simulated("--from", "2024-11-03", "--load", tmp_path / "load.csv")
    assert strained["intervals_cleared"] == 100
    assert strained["spread_per_mwh"] > 3 * july["spread_per_mwh"]
    assert "typical shape stands in for 25 of 25 hours" in strained["load_warnings"][0]


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        (["--load", "file"], "hour_ending_utc,SOCO\n2023-01-05 06:00,25000", "runs from 2023-01-05 to 2023-01-05"),
        (["--load", "absent"], "", "cannot be read"),
        (["--scenario", "file"], '{"atc_mv": {}}', "atc_mv"),
        (["--scenario", "file"], '{"remove_members": ["P99"]}', "P99"),
        (["--html", "absent/page.html"], "", "cannot be written"),
        (["--load", "file", "--html", "file"], "", "would overwrite"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, monkeypatch, options, content, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text(content)
    finished = CliRunner().invoke(app, ["simulate", *DAY, *options])
    assert (finished.exit_code, message in finished.stderr) == (2, True), finished.stderr
