"""With FAIL_ON_SKIP set, as .ci/run sets it, a skip is a failure unless no installation could avoid it.

REFUSED_DOWNLOADS has a line for each model that its hub refused, in the words of its tests' reason to skip.
"""

import os
import platform
import sys

import pytest

from tests.reference import SHARED


def _excuses():
    yield from filter(None, os.environ.get("REFUSED_DOWNLOADS", "").splitlines())
    if not SHARED.is_dir():
        yield "needs the reference material"
    if platform.machine() != "x86_64":
        yield "needs a processor with AVX2"
    if platform.machine() != "x86_64" or sys.version_info >= (3, 13):
        yield "needs pjsua2"  # It has no wheel.


def _judged(report):
    if os.environ.get("FAIL_ON_SKIP") and report.skipped and not hasattr(report, "wasxfail"):
        path, line, reason = report.longrepr
        if not any(excuse in reason for excuse in _excuses()):
            report.outcome, report.longrepr = "failed", f"{path}:{line}: FAIL_ON_SKIP forbids this. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _judged((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _judged((yield))
