"""A pytest plugin for `make test`: a line for each file as it ends, in place of a dot for each test."""

import time
from collections import Counter

import pytest


def pytest_configure(config):
    if not hasattr(config, "workerinput") and config.get_verbosity() <= 0:
        config.pluginmanager.register(Progress(config))


def file_of(test_id):
    return test_id.partition("::")[0]


class Progress:
    def __init__(self, config):
        self._config, self._began_s = config, time.monotonic()
        self._expected, self._ended, self._seconds = Counter(), Counter(), Counter()

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids):
        self._expected = Counter(map(file_of, ids))

    def pytest_collection_finish(self, session):
        self._expected = Counter(file_of(item.nodeid) for item in session.items)

    @pytest.hookimpl(wrapper=True)
    def pytest_report_teststatus(self):
        category, _letter, word = yield
        return category, "", word

    def pytest_runtest_logreport(self, report):
        self._seconds[file_of(report.nodeid)] += report.duration
        if report.failed:
            self._config.get_terminal_writer().line(f"FAILED {report.nodeid}", red=True)

    def pytest_runtest_logfinish(self, nodeid):
        file = file_of(nodeid)
        self._ended[file] += 1
        if self._ended[file] == self._expected[file]:
            minutes, seconds = divmod(int(time.monotonic() - self._began_s), 60)
            self._config.get_terminal_writer().line(
                f"{minutes:2}:{seconds:02} {self._ended.total():5}/{self._expected.total()}  "
                f"{file:50} {self._ended[file]:3} run in {self._seconds[file]:5.1f} s"
            )
