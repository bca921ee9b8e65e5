"""What a node opens, and what it refuses."""

import json
import os
import socket
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

import mvcp
from mvcp._cli import main
from mvcp._live.network import Network, configure

pytest.importorskip("zenoh", reason="needs eclipse-zenoh, of the extra 'live'")


@pytest.mark.parametrize("text", [None, "{}", '{mode: "router"}', "{scouting: {timeout: 5}}"])
def test_unless_a_file_says_so_nothing_reaches_beyond_loopback(text, tmp_path):
    file = tmp_path / "zenoh.json5"
    file.write_text(text or "")
    config = json.loads(str(configure(text and file, None, [7501])))
    assert config["listen"]["endpoints"] == ["tcp/127.0.0.1:0"]
    assert config["connect"]["endpoints"] == ["tcp/127.0.0.1:7501"]
    assert config["scouting"]["multicast"]["enabled"] is False
    assert config["scouting"]["gossip"]["enabled"] is False


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="needs Linux's /proc")
def test_a_running_node_has_one_socket_and_that_on_loopback(launch):
    node = launch("a")
    times = iter(range(10**6))
    node.wait_for(len, lambda: node.write({"time": next(times), "x": 0, "y": 0}))
    process = Path(f"/proc/{node.popen.pid}")
    owned = set()
    for link in (process / "fd").iterdir():
        with suppress(FileNotFoundError):  # closed since the listing
            owned.add(os.readlink(link))
    found = [
        (table.name, cells[1].partition(":")[0])
        for table in (process / "net").glob("[tu][cd]p*")
        for cells in map(str.split, table.read_text().splitlines()[1:])
        if f"socket:[{cells[9]}]" in owned
    ]
    assert found == [("tcp", "0100007F")]


def test_unread_messages_take_bounded_room(ports, monkeypatch):
    monkeypatch.setattr("mvcp._live.network.BACKLOG", 16)
    with (
        closing(Network(configure(None, ports[0], []), "fleet", "a")) as reader,
        closing(Network(configure(None, None, ports[:1]), "fleet", "b")) as writer,
    ):

        def pass_marker(marker):
            """Samples keep their order, so all before it have then arrived."""
            for _ in range(6000):
                writer.share_range("a", marker)
                time.sleep(0.01)
                if marker in reader.shared_ranges():
                    return
            pytest.fail("the two never connected")

        pass_marker(b"connected")
        for batch in range(10):
            for _ in range(10):
                writer.broadcast(b"%d" % batch)
            pass_marker(b"%d" % batch)
        kept = [*reader.messages(), *reader.messages()]
    assert len(kept) == 16
    assert kept[-1] == b"9"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("D9 --replay LOG", "no vehicle 'D9'"),
        ("D1 --replay LOG --start 5", "is over"),
        ("D1 --replay LOG --speed 0", "--speed"),
        ("D1 --start 5", "for --replay"),
        ("D1 --fleet a/*", "--fleet"),
        ("D1 --config LOG/ranges.csv", "not a Zenoh configuration"),
        ("D1 --config LOG/absent", "no such file"),
        ("D1 --port BUSY", "another node on that port"),
    ],
)
def test_bad_arguments_get_one_message(arguments, cause, tmp_path, capsys):
    mvcp.simulate("sparse", duration=0.2, vehicles=2).save(tmp_path / "log")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = str(busy.getsockname()[1])
        words = [
            w.replace("BUSY", port).replace("LOG", str(tmp_path / "log")) for w in arguments.split()
        ]
        assert main(["node", *words]) == 2
    assert cause in capsys.readouterr().err
