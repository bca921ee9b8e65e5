"""What a node opens, and what it refuses."""

import json
import os
import socket
from pathlib import Path

import pytest

import mvcp
from mvcp._cli import main
from mvcp._live.network import BACKLOG, Network, configure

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
    owned = {os.readlink(link) for link in (process / "fd").iterdir()}
    found = [
        (table.name, cells[1].partition(":")[0])
        for table in (process / "net").glob("[tu][cd]p*")
        for cells in map(str.split, table.read_text().splitlines()[1:])
        if f"socket:[{cells[9]}]" in owned
    ]
    assert found == [("tcp", "0100007F")]


def test_unread_messages_take_bounded_room(ports):
    reader = Network(configure(None, ports[0], []), "fleet", "a")
    writer = Network(configure(None, None, ports[:1]), "fleet", "b")
    try:
        for _ in range(10**7):
            writer.broadcast(b"hello")
            if list(reader.messages()):
                break
        for number in range(3 * BACKLOG):
            writer.broadcast(b"%d" % number)
    finally:
        writer.close()
    kept = list(reader.messages())
    reader.close()
    assert 0 < len(kept) <= BACKLOG
    assert b"hello" not in kept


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
