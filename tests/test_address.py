"""A panel's controls in its page's address. test_dashboard_gestures.py follows one in a browser."""

from urllib.parse import urlencode

import ipywidgets as widgets
import pytest
from boards import DASHBOARDS, dashboard

from ctlab.ui import Frame, Panel, controls
from ctlab.ui._running.address import Address
from ctlab.ui._running.worker import Worker

# People have kept links like these, so each must open as it does for ever. Add, but never change.
LINKS = [
    ("shrinkage", "shrinkage.p=0.1&shrinkage.w=2", {"p": 0.1, "w": 2}),
    ("race", "race.views=18&race.difference=true", {"views": 18, "difference": True}),
    ("constraints", "constraints.photons=10000000", {"photons": 1e7}),
    ("lesion", "lesion.beta=3e-05", {"beta": 3e-5}),
    ("padding", "padding.name=Defrise+stack", {"name": "Defrise stack"}),
    ("tuy", "token=a&tuy.theta=-10&tuy-2.rho=0", {"theta": -10}),
    ("workbench", "workbench.data=", {"data": ""}),
]


@pytest.fixture
def visit(monkeypatch):
    """Puts panels on a new Voila page with that query. Nothing runs."""
    monkeypatch.setenv("VOILA_KERNEL_ID", "a")
    monkeypatch.setattr(Worker, "_newest", 1.0)
    monkeypatch.setattr(Worker, "_wake", lambda _: None)
    monkeypatch.setattr(Worker, "_attended", set())

    def visit(query, *panels):
        monkeypatch.setenv("QUERY_STRING", query)
        Address._names.clear()
        for panel in panels:
            panel._repr_mimebundle_()
        return panel

    return visit


def link(panel):
    return urlencode(panel._viewer.address["parameters"])


@pytest.mark.parametrize(("name", "query", "values"), LINKS)
def test_a_kept_link_opens_as_it_did(visit, name, query, values):
    panel = visit(query, dashboard(name))
    assert {key: panel.values[key] for key in values} == values
    assert panel._viewer.address["note"] == ""
    assert link(panel) in query


@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_control_comes_back_from_the_address(visit, name):
    panel, other = visit("", dashboard(name)), visit("", dashboard(name))
    assert (panel._viewer.address["name"], link(panel)) == (name, "")
    for end in (0, -1):
        for key, control in panel.controls.items():
            values = [value for _, value in getattr(control, "options", ())]
            if isinstance(control.value, bool) and not values:
                values = [False, True]
            if values and panel._address._counts(key):
                control.value = values[end]
        other._go_to(link(panel))
        assert link(other) == link(panel)
        assert other._viewer.address["note"] == ""
        for key in filter(panel._address._counts, panel.controls.keys() - {"image", "upload"}):
            assert other.values[key] == panel.values[key], key


def test_a_second_panel_of_a_kind_has_its_own_name(visit):
    first, second = dashboard("tuy"), dashboard("tuy")
    visit("tuy-2.rho=0", first, second)
    assert (first.values["rho"], second.values["rho"]) == (150, 0)


def test_a_slider_that_a_list_resets_keeps_its_place_in_a_link(visit):
    panel = visit("", dashboard("workbench"))
    first = panel.values["first_p"]
    assert panel.set(first="admm_lp").values["first_p"] != first
    again = visit(link(panel.set(first_p=first)), dashboard("workbench"))
    assert (again.values["first"], again.values["first_p"]) == ("admm_lp", first)


@pytest.mark.parametrize("text", ["99", "-1", "nan", "1e999", "", "<b>", "0.5" + "0" * 999 + "x"])
def test_a_value_out_of_range_is_ignored_with_a_note(visit, text):
    own = {
        "listed": controls.slider("p exponent", (0.5, 1), 1),
        "whole": widgets.IntSlider(3, min=0, max=9),
        "real": widgets.FloatLogSlider(1, min=-1, max=1),
        "on": controls.switch("on"),
        "good": widgets.FloatText(0),
    }
    asked = {f"panel.{name}": text for name in [*own, "gone"]} | {"panel.good": "-2.5"}
    panel = visit(urlencode(asked), Panel(lambda **_: Frame([]), own))
    assert panel.values == {"listed": 1, "whole": 3, "real": 1, "on": False, "good": -2.5}
    note = panel._viewer.address["note"]
    assert f"“p exponent” cannot be “{text[:40]}”" in note and "no control “gone”" in note
    assert (note.count("cannot be"), link(panel)) == (4, "panel.good=-2.5")
    assert panel.set(on=True)._viewer.address["note"] == ""
