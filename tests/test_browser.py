"""The course in a real Chromium, under Voila, on loopback."""

import re
import urllib.error
import urllib.request
import uuid
from functools import partial

import numpy as np
import pytest
from boards import soon
from scans import parallel

import ctlab as ct
from benchmarks._browser import (
    CHROMIUM,
    PATIENCE,
    PICTURE,
    bring_up,
    chromium,
    ctlab,
    move_slider,
    until,
    wait_for_picture,
)
from ctlab.cli._course import lessons

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
]
NAMES = [lesson.path.name for lesson in lessons()]
LIGHT = NAMES[5]
_PNGS = "canvases => canvases.map(canvas => canvas.toDataURL())"
_AREAS = """(panels, kinds) => panels.map(panel => [...panel.querySelectorAll(kinds)].map(area => {
    const {width, right} = area.getBoundingClientRect();
    return {width, right, plot: area.className.includes("ctlab-plot")};
}))"""
_AT_THE_TOP = "heading => Math.abs(heading.getBoundingClientRect().top - 20) < 21"
_UNCOVERED = """banner => banner.getBoundingClientRect().top === 0
    && banner.contains(document.elementFromPoint(innerWidth / 2, 10))"""


@pytest.fixture(scope="module")
def server(reports, tmp_path_factory):
    """Its temporary folder is as long as a Mac's, which is too long for a kernel's sockets."""
    with ctlab("serve", TMPDIR=str(tmp_path_factory.mktemp("T" * 48))) as server:
        yield server


@pytest.fixture(scope="module")
def tab():
    """One for all tests: a new one would fetch and compile Voila's scripts again."""
    with chromium() as browser:
        context = browser.new_context()
        context.set_default_timeout(PATIENCE)
        yield context.new_page()


@pytest.fixture
def page(tab):
    tab.set_viewport_size({"width": 1366, "height": 768})
    yield tab
    tab.goto("about:blank")
    for other in tab.context.pages[1:]:
        other.close()


def visit(page, server, name=LIGHT):
    page.goto(server.lesson(name))
    wait_for_picture(page)
    return page


def status(url, method="GET", **headers):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(urllib.request.Request(url, headers=headers, method=method)).status
    except urllib.error.HTTPError as error:
        return error.code


def _too_small(page, width):
    """The data areas that stick out or are under 240 px; a comparison's first needs 400 at 1920."""
    return [
        (panel, place, area)
        for panel, areas in enumerate(page.locator(".ctlab-panel").evaluate_all(_AREAS, PICTURE))
        for place, area in enumerate(areas)
        if area["width"] < (400 if (width, place, area["plot"]) == (1920, 0, False) else 240)
        or area["right"] > width
    ]


@pytest.fixture
def traffic(page):
    """The addresses that the page asks for, and those that are refused."""
    requests, faults = [], []
    listeners = {
        "request": lambda request: requests.append(request.url),
        "response": lambda reply: reply.status >= 400 and faults.append(reply.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield requests, faults
    for event, listener in listeners.items():
        page.remove_listener(event, listener)


@pytest.mark.parametrize("name", NAMES)
def test_under_voila_a_slider_changes_the_picture_with_no_error_or_outside_request(
    name, page, server, traffic
):
    requests, faults = traffic
    pictures = bring_up(visit(page, server, name)).locator("canvas[role=img]")
    before = pictures.evaluate_all(_PNGS)
    move_slider(page)
    until(lambda: pictures.evaluate_all(_PNGS) != before)
    for report in page.locator(".ctlab-report").all():
        assert report.get_attribute("data-state") == "waiting"
        report.scroll_into_view_if_needed()
        report.get_by_text("Computed here", exact=True).first.wait_for()
    for panel in page.locator(".ctlab-panel").all():
        panel.evaluate("panel => panel.scrollIntoView()")
        panel.locator(PICTURE).first.wait_for()
    page.evaluate("document.querySelector('h1').scrollIntoView()")  # out of view, the runs rest
    for width, height in ((1366, 768), (1920, 1080), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        soon(partial(_too_small, page, width), [])
    assert page.locator("mjx-container").count() > 0
    wrong = (
        '[data-state="problem"], mjx-merror, [data-mime-type$="stderr"], .celltag_exercise:visible'
    )
    assert page.locator(wrong).all_inner_texts() == []
    assert not re.search(r"Traceback|\$", page.inner_text("#rendered_cells"))
    assert page.evaluate(
        "[...document.querySelectorAll('img[src^=pictures]')].every(i => i.naturalWidth)"
    )
    assert [url for url in requests if not url.startswith((server.url, "blob:", "data:"))] == []
    assert faults == []


def test_the_landing_page_and_the_links_lead_through_the_course(page, server):
    page.goto(server.url)
    assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == len(NAMES)
    parts = "Start, Foundations, Routes, The four papers, Real scans, Further, Project"
    assert ", ".join(page.locator("h2").all_inner_texts()) == parts
    assert page.locator(".ctlab-papers a").count() == 7
    page.get_by_text("1. Sinograms and FBP").click()
    page.get_by_text("← 0. Start here").click()
    page.get_by_text("1. Sinograms and FBP →").wait_for()
    page.get_by_text("All lessons").click()
    page.locator(".ctlab-cards").wait_for()


def test_a_heading_stays_at_the_top_until_the_reader_scrolls_and_its_link_keeps_the_query(
    page, server
):
    grow = """panel => new Promise(laid_out => {
        panel.style.marginTop = `${panel.offsetHeight + parseInt(panel.style.marginTop || 0)}px`;
        requestAnimationFrame(() => requestAnimationFrame(laid_out));
    })"""
    visit(page, server, f"{LIGHT}?2.p=0.5#One-number-at-a-time")
    page.add_style_tag(content="* { overflow-anchor: none }")  # as in Safari
    first, second = page.locator("h2").all()[:2]
    panel = page.locator(".ctlab-panel").first
    panel.evaluate(grow)
    soon(lambda: second.evaluate(_AT_THE_TOP), True)
    page.mouse.wheel(0, -300)
    soon(lambda: second.evaluate(_AT_THE_TOP), False)
    panel.evaluate(grow)
    assert not second.evaluate(_AT_THE_TOP)
    first.get_by_text("¶").click()
    assert page.url == server.lesson(f"{LIGHT}?2.p=0.5#Too-few-equations")
    assert first.evaluate(_AT_THE_TOP)


def test_an_upload_above_the_limit_is_told_so_and_one_of_30_mb_is_reconstructed(
    page, server, tmp_path
):
    with (tmp_path / "huge.npy").open("wb") as file:
        file.truncate(140 * 2**20)
    y = ct.shepp_logan().project(parallel(64, 90))
    np.savez(tmp_path / "small.npz", sinogram=y, angles_deg=np.arange(90) * 2)
    y = ct.shepp_logan().project(parallel(1400, 1800, detectors=2048)).astype(float)
    np.savez(tmp_path / "big.npz", sinogram=y, angles_deg=np.arange(1800) / 10)
    answers = [("huge.npy", "140.0 MB.*limit.* 100 MB"), ("small.npz", "column 48")] * 2
    visit(page, server, NAMES[9])
    for name, answer in [*answers, ("big.npz", "axis at column 1023")]:
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a file").click()
        chooser.value.set_files(tmp_path / name)
        page.get_by_text(re.compile(f"{name}.*{answer}")).wait_for()


def test_only_the_course_is_served(server):
    assert status(f"{server.url}/voila/files/pictures/00.png") == 200
    closed = (
        "voila/files/00_start.ipynb voila/files/..%2Fdocs%2Fviewer.gif voila/render/..%2Frun.py"
    )
    for path in [*closed.split(), "voila/api/contents", "api/contents", "api/kernels", "lab"]:
        assert status(f"{server.url}/{path}") in (403, 404), path
    assert status(f"{server.url}/login") == status(f"{server.url}/logout") == 200
    assert status(server.url, Host="elsewhere.example") == 403
    assert {c.laddr.ip for c in server.process.net_connections() if c.status == "LISTEN"} == {
        "127.0.0.1"
    }


def test_a_visitor_cannot_run_code(page, server, tmp_path):
    script = """async ([code, id]) => {
        const config = document.getElementById("jupyter-config-data");
        const kernel = JSON.parse(config.textContent).kernelId;
        const socket = new WebSocket(`ws://${location.host}/api/kernels/${kernel}/channels`);
        await new Promise(open => socket.onopen = open);
        const send = (msg_type, content) => socket.send(JSON.stringify({
            header: {msg_id: id + msg_type, msg_type, session: id, username: "", version: "5.3"},
            parent_header: {}, metadata: {}, content, channel: "shell"}));
        send("execute_request", {code, silent: false});
        send("kernel_info_request", {});
        await new Promise(done => {
            socket.onmessage = m => String(m.data).includes("kernel_info_reply") && done();
        });
    }"""
    visit(page, server).evaluate(
        script, [f"open({str(tmp_path / 'ran')!r}, 'w')", uuid.uuid4().hex]
    )
    assert not (tmp_path / "ran").exists()


def test_a_visitor_who_chooses_to_stay_keeps_the_kernel_and_a_restored_page_reloads(page, server):
    move_slider(visit(page, server))
    page.evaluate("addEventListener('beforeunload', window.ask = event => event.preventDefault())")
    with page.expect_event("dialog") as question:
        page.evaluate("setTimeout(() => location.reload())")
    question.value.dismiss()
    assert move_slider(page) > 0
    page.evaluate("removeEventListener('beforeunload', ask)")
    with page.expect_request(lambda request: LIGHT in request.url):  # the real cache is off
        page.evaluate("dispatchEvent(new PageTransitionEvent('pageshow', {persisted: true}))")


def test_twenty_reloads_never_hang_and_leave_one_kernel_and_then_none(page, server):
    page = page.context.new_page()  # one that may be closed
    for number in range(20):
        page.goto(server.lesson(LIGHT), wait_until="commit")
        if number % 10 == 9:
            wait_for_picture(page)
    assert move_slider(page) > 0
    until(lambda: len(server.kernels()) == 1)
    page.close(run_before_unload=True)
    until(lambda: not server.kernels())


def test_a_full_course_refuses_politely_and_a_killed_kernel_harms_nobody(page):
    with ctlab("serve", "--max-visitors=2") as server:
        first = visit(page, server)
        (doomed,) = server.kernels()
        second, third = visit(page.context.new_page(), server), page.context.new_page()
        assert third.goto(server.lesson(LIGHT)).status == 503
        assert "every seat is taken" in third.inner_text("body")
        banner, panel = first.locator("#ctlab-gone"), bring_up(first, 1)
        first.route("**/api/kernels/*", lambda route: route.abort())
        banner.get_by_text("lost its connection").wait_for()
        assert banner.evaluate(_UNCOVERED)
        first.unroute("**/api/kernels/*")
        banner.wait_for(state="hidden")
        assert panel.locator(".ctlab-trouble").inner_text() == ""
        doomed.kill()
        banner.get_by_text("its kernel died").wait_for()
        told = panel.locator(".ctlab-trouble").inner_text()
        assert "its kernel died" in told and "cell" not in told
        panel.locator(".ctlab-present").click()
        first.wait_for_function("document.fullscreenElement")
        first.add_style_tag(content=".ctlab-filled { top: 0 !important }")  # so that they overlap
        soon(lambda: banner.evaluate(_UNCOVERED), True)
        first.keyboard.press("Escape")
        assert move_slider(second) > 0
        assert move_slider(visit(third, server)) > 0


def test_a_token_is_needed_and_a_lesson_ends_once_nobody_points_and_says_so(page, traffic):
    requests, _ = traffic
    with ctlab("serve", "--token=sesame", "--idle-minutes=0.1") as server:
        page.goto(f"{server.url}/?token=sesame")
        page.locator(".ctlab-cards").wait_for()
        page.goto(f"{server.url}/login?next=//127.0.0.1:{server.url.split(':')[-1]}/nowhere")
        assert page.url == f"{server.url}/"
        for path in ("logout", "", "voila/files/pictures/00.png?new", "api/kernels/a-b-c-d-e"):
            assert page.goto(f"{server.url}/{path}").ok and page.get_by_label("Token").count() == 1
        wanted = server.lesson(f"{LIGHT}?2.p=0.5&at=1:2#Too-few-equations")
        page.goto(wanted.replace("?", "?token=barley&"))
        for token in ("oats", "sesame"):
            assert "not the right one" in page.inner_text("body") and not server.kernels()
            page.get_by_label("Token").fill(token)
            with page.expect_navigation():
                page.keyboard.press("Enter")
        assert page.url == wanted

        banner = page.locator("#ctlab-gone")

        def has_pointed_for_eight_seconds():
            page.mouse.move(5, 200)
            page.mouse.move(5, 5)
            assert not banner.is_visible()
            return sum("active=1" in url for url in requests) > 4  # one in two seconds

        until(has_pointed_for_eight_seconds)
        banner.get_by_text("idle for 0.1 minutes").wait_for()
        until(lambda: not server.kernels())
        with page.expect_request(wanted.partition("#")[0]):
            banner.get_by_text("Reload it").click()
        page.locator("#loading").wait_for(state="detached")
        assert page.url == wanted
