"""Sets each benchmark beside its peer from the same run, and prints the ratios last.

    def test_ours(compare):
        compare("an epoch")(function, *arguments)

    def test_theirs(compare):
        compare("an epoch", peer=True)(function, *arguments)

Ratios are of the least times, which other load on the machine disturbs least. `in_turns`
is for work that needs every core, and so seldom finds them all undisturbed.
"""

import statistics
import time

import pytest

RESULTS = pytest.StashKey[dict]()


@pytest.fixture
def compare(benchmark, request):
    """Returns pytest-benchmark's fixture, entered in a group.

    `peer` marks the group's yardstick. Times are divided by `work`, for entries that do different
    amounts: fixes, epochs or links.
    """

    def enter(group, *, peer=False, work=1):
        benchmark.group = group
        benchmark.extra_info.update(peer=peer, work=work)
        return benchmark

    yield enter
    if benchmark.stats and "work" in benchmark.extra_info:
        seconds = benchmark.stats.stats.min / benchmark.extra_info["work"]
        entry = {"name": request.node.name, "seconds": seconds, **benchmark.extra_info}
        request.config.stash.setdefault(RESULTS, {}).setdefault(benchmark.group, []).append(entry)


@pytest.fixture
def in_turns(benchmark, request):
    """Times `ours` and `peer` by turns on the wall clock, and enters the median of each."""

    def run(group, ours, peer, *, peer_name, work, rounds):
        peer_times = []

        def time_peer():
            began = time.perf_counter()
            peer()
            peer_times.append(time.perf_counter() - began)

        benchmark.group = group
        result = benchmark.pedantic(ours, setup=time_peer, rounds=rounds)
        if benchmark.stats:
            medians = statistics.median(peer_times), benchmark.stats.stats.median
            request.config.stash.setdefault(RESULTS, {})[group] = [
                {
                    "name": name,
                    "seconds": seconds / work,
                    "peer": name == peer_name,
                }
                for name, seconds in zip((peer_name, request.node.name), medians, strict=True)
            ]
        return result

    return run


def _time(seconds):
    scale, unit = (
        (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs") if seconds >= 1e-6 else (1e9, "ns")
    )
    return f"{seconds * scale:8.1f} {unit}"


def _ratio(entry, peer):
    if entry is peer:
        return "      peer"
    if peer is None:
        return ""
    return f"{peer['seconds'] / entry['seconds']:8.2f} ×"


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter, config):
    yield
    groups = config.stash.get(RESULTS, {})
    if groups:
        terminalreporter.section("time for a unit of work, and speed beside the peer")
    for group, entries in groups.items():
        terminalreporter.line(group, bold=True)
        peer = next((entry for entry in entries if entry["peer"]), None)
        for entry in entries:
            took, ratio = _time(entry["seconds"]), _ratio(entry, peer)
            terminalreporter.line(f"  {entry['name']:44}{took}{ratio}")
