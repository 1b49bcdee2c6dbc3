"""The pages, opened from local files in headless Chromium with the network off."""

import re
import shutil
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np
import pytest
import shapely

from carve_ros.core.certify import certify
from carve_ros.io.files.scene import load_scene
from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.tools.audit.findings import KINDS, Summary
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_bag
from carve_ros.tools.report import page as report
from carve_ros.tools.report.index import index_page
from carve_ros.tools.report.plot import plot_scene
from carve_ros.tools.report.scenes import draw
from support import drives
from support.bags import chatter_bag, shared_file

MARKUP = "</script><img src=x onerror=window.ran=1><!--<script>&amp;"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("no chromium on PATH")
    with api.sync_playwright() as playwright:
        flags = ["--disable-background-networking"]
        launched = playwright.chromium.launch(executable_path=program, args=flags, timeout=120_000)
        yield launched
        launched.close()


@contextmanager
def opened(browser, path):
    """The page; it must load nothing else and raise no error."""
    context = browser.new_context(viewport={"width": 1280, "height": 1400}, offline=True)
    context.set_default_timeout(120_000)
    page, trouble, loaded = context.new_page(), [], []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda line: trouble.append(line.text))
    page.on("request", lambda request: loaded.append(request.url))
    page.goto(path.as_uri())
    yield page
    context.close()
    assert (trouble, loaded) == ([], [path.as_uri()])


def report_on(bag):
    path = bag.parent / "report.html"
    audit_bag(bag, AuditOptions(report=str(path)))
    return path


def click_timeline(page, share):
    box = page.locator("#chart").bounding_box()
    page.mouse.click(box["x"] + 118 + share * (box["width"] - 122), box["y"] + 30)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    entries = drives.with_weak_request(list(drives.drive(10, drives.junction(), slow={7})), 3)
    return report_on(drives.write(tmp_path_factory.mktemp("faulty") / "bag", entries))


def test_the_page_opens_on_the_verdict_and_the_gravest_finding(browser, faulty):
    with opened(browser, faulty) as page:
        assert page.inner_text("#verdict") == "Audit failed"
        assert page.inner_text("#cycle-title") == "Cycle 3 at 0.30 s"
        assert page.inner_text("#alerts .unsound").startswith("unsound: ")
        for part in (".lane", ".zone", ".ego", ".asked", ".certified", ".stop"):
            assert page.locator(f"#above {part}").count(), part
        assert page.locator("#diagram .blocked, #diagram .yielded").count() == 2


def test_a_cycle_is_chosen_by_finding_by_timeline_and_by_key(browser, faulty):
    with opened(browser, faulty) as page:
        page.click("#finding-table >> text=late")
        assert page.inner_text("#cycle-title").startswith("Cycle 7 ")
        assert "timeout" in page.inner_text("#badges")
        page.keyboard.press("ArrowLeft")
        assert page.inner_text("#cycle-title").startswith("Cycle 6 ")
        page.evaluate("window.scrollTo(0, 0)")
        click_timeline(page, 0.15)
        assert page.inner_text("#cycle-title").startswith("Cycle 1 ")


def test_the_slider_drives_the_repaired_and_the_fallback_motion(browser, tmp_path):
    scene = load_scene(shared_file("scenes/crossing.yaml"))
    plot_scene(scene, certify(scene), Config(), tmp_path / "scene.html")
    with opened(browser, tmp_path / "scene.html") as page:

        def place(part):
            return page.locator(f"#above g.{part}").bounding_box()

        assert "0.46 s short" in page.inner_text("#explanation")
        start, zone = place("ego"), page.locator("#above .zone").bounding_box()
        page.fill("#time", "5")
        assert start["x"] < zone["x"] < place("ego")["x"]
        page.select_option("#follow", "stop")
        assert start["x"] < place("ego")["x"] < zone["x"]
        assert page.inner_text("#clock") == "5.00 s, ego at 0.0 m/s"
        yielded = place("asked")
        page.uncheck("#yields")
        assert place("asked")["y"] < yielded["y"]


def test_text_from_a_bag_stays_text(browser, tmp_path):
    entries = drives.drive(3, inputs=lambda i, ns: drives.own_inputs(i, ns, name=MARKUP))
    entries = [e._replace(name=e.name + MARKUP) for e in drives.with_weak_request(list(entries), 1)]
    path = report_on(drives.write(tmp_path / "<b>bag", entries))
    summary = asdict(Summary(MARKUP, explanation=MARKUP))
    (tmp_path / "index.html").write_text(index_page("unchecked", MARKUP, [(summary, MARKUP)]))
    with opened(browser, path) as page:
        for part in ("#explanation", "#finding-table", "#about"):
            assert MARKUP in page.text_content(part), part
        assert "<b>bag" in page.inner_text("header")
        assert page.evaluate("[window.ran, document.images.length]") == [None, 0]
    with opened(browser, tmp_path / "index.html") as page:
        assert page.inner_text("#bags a") == MARKUP


def test_a_bag_with_nothing_to_check_says_so_and_lists_its_topics(browser, tmp_path):
    chatter_bag(tmp_path / "bag")
    with opened(browser, report_on(tmp_path / "bag")) as page:
        assert page.inner_text("#verdict") == "Not checked"
        assert "/chatter" in page.inner_text("#about")


def test_an_hour_keeps_every_cycle_on_the_timeline_and_a_bounded_choice_of_scenes(
    browser, tmp_path
):
    certificate = drives.record_of(list(drives.drive(1)), 0).decision.certificate
    hour = report.AuditPage(KINDS, 1000)
    hour.begin(36_000, [])
    drawing = draw(certificate, None)
    for i in range(36_000):
        kinds = ["unsound"] if i == 30_001 else ["late"] * (i % 7 == 0)
        cycle = report.Cycle(i / 10, drives.START_NS + i * 10**8, "run", i, 0, "joint", "joint")
        hour.add(cycle._replace(speed_mps=8.3, latency_ms=2.0, kinds=kinds, drawing=drawing))
    (tmp_path / "hour.html").write_text(hour.render(asdict(Summary("hour", cycles=36_000))))
    assert (tmp_path / "hour.html").stat().st_size < 3_000_000
    with opened(browser, tmp_path / "hour.html") as page:
        kept = set(page.evaluate("keptCycles"))
        assert {30_001, *range(0, 7 * report.SCENES_PER_KIND, 7)} < kept
        assert len(kept) <= report.EVEN_SCENES + report.SCENES_PER_KIND + 1
        assert f"The page holds the scenes of {len(kept)}" in page.inner_text("#about")
        page.click("#next")
        click_timeline(page, 30_001 / 36_000)
        assert page.inner_text("#cycle-title").startswith("Cycle 30001 ")
        page.evaluate("choose(20001)")
        assert "scene is not in the page" in page.inner_text("#explanation")
        assert "1700002000.100000000 · certificate run / 20001" in page.inner_text("#identity")


def test_a_link_opens_its_cycle_and_one_deadline_has_one_figure(browser, faulty):
    with opened(browser, faulty) as page:
        page.evaluate("location.hash = 'cycle=1'")
        page.wait_for_selector("text=Cycle 1 at")
        assert page.get_attribute("#link", "href") == "#cycle=1"
        (deadline,) = re.findall(r"not within ([\d.]+ s)", page.inner_text("#explanation"))
        assert f"commit by {deadline}" in page.inner_text("#repair")
        assert f"commit {deadline}" in page.text_content("#diagram")
        assert drives.junction().digest in page.inner_text("#setup-1")


def test_a_bag_with_no_certificates_opens_with_its_episodes(browser, tmp_path):
    entries = drives.without(drives.clean_drive(), *drives.RECORDED)
    options = AuditOptions(map=drives.junction().path, report=str(tmp_path / "report.html"))
    episodes = audit_bag(drives.write(tmp_path / "bag", entries), options).episodes
    with opened(browser, tmp_path / "report.html") as page:
        assert "per km" in page.inner_text("header")
        assert page.locator("section").first.get_attribute("id") == "episodes"
        page.click("#next")
        page.locator("#episodes a").first.click()
        assert page.inner_text("#cycle-title").startswith(f"Cycle {episodes[0].cycle} ")
        assert page.inner_text("#explanation") == episodes[0].cause


def test_no_label_covers_a_pedestrian(browser, tmp_path):
    ego = Ego(4.0, 2.0, np.array([-40.0, 60.0]), np.zeros(2), np.full(2, 10.0))
    places = ((0.0, -2.5), (-3.0, -3.0), (-6.0, -2.0), (2.0, -4.0))
    walkers = [Agent(f"walker {x}", "pedestrian", x, y, 1.57, 0.7, 0.6, 0.6) for x, y in places]
    scene = Scene(ego, Agents.of(walkers))
    plot_scene(scene, certify(scene), Config(), tmp_path / "scene.html")
    with opened(browser, tmp_path / "scene.html") as page:
        bodies, labels = (
            [shapely.box(b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"]) for b in boxes]
            for part in ("#above .involved rect", "#above text")
            for boxes in [[each.bounding_box() for each in page.locator(part).all()]]
        )
    assert len(bodies) == 4 and not shapely.union_all(bodies).intersects(shapely.union_all(labels))
