"""A newcomer with no network gets stand-ins for the measured scans. test_lessons.py has more."""

import numpy as np
import pytest
import test_panel

import ctlab as ct
from ctlab.papers import admm_lp, sc_osem

WITH_DATA = """cupping cylinder from_scratch implants knowledge learned_walnut levels
limited_angle low_dose metal_priors preparing roll seen_edges short_arc speckle walnut workbench"""


@pytest.mark.parametrize("name", WITH_DATA.split())
def test_every_control_works_on_the_stand_in(name, offline):
    test_panel.test_every_control_works_at_both_ends_and_changes_what_is_shown(name)


@pytest.mark.parametrize("paper", [admm_lp, sc_osem], ids=lambda paper: paper.__name__)
def test_a_paper_is_reproduced_on_the_stand_in_and_says_so(paper, offline, monkeypatch):
    def briefly(steps, iterations, *arguments, **options):
        """Only the slice differs from the full runs of test_papers.py."""
        return ct.solve(steps, 6, *arguments, **options)

    monkeypatch.setattr(paper, "solve", briefly)
    report = paper.reproduce(progress=False)
    assert "stands in" in report.setup
    assert np.isfinite([figure.computed for figure in report.figures]).all()
