"""Whatever an operator gives is used, refused or named: variables, settings, flags and the files read at a start."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from tests.support.live import run_tradex
from tests.support.stepped import SteppedExchange
from tradex_cli.controlling.client import Controller
from tradex_cli.main import COMMANDS, build
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import new_key, read_keys
from tradex_core.runtime.settings import Settings, load_settings
from tradex_core.runtime.unused import overridden_sizes, unused_settings
from tradex_core.runtime.variables import check_variables
from tradex_core.streams.layout import SegmentHeader


@pytest.mark.parametrize(
    ("written", "read"), [('"9:30"', "09:30"), ('"9:30:05"', "09:30:05"), ("16:00:00", "16:00:00")]
)
def test_a_closing_time_in_its_usual_forms(tmp_path, written, read):
    (tmp_path / "tradex.toml").write_text(f"end_of_day = {written}")
    assert load_settings(tmp_path / "tradex.toml").end_of_day == read


def test_variables_made_from_files_and_written_with_spaces(monkeypatch):
    for name, value in {"END_OF_DAY": "9:30\n", "CAPACITY": "7\r\n", "CPUS": "oms = 1, gateway=0\n"}.items():
        monkeypatch.setenv(f"TRADEX_{name}", value)
    settings = load_settings()
    assert (settings.end_of_day, settings.capacity, settings.cpus) == ("09:30", 7, {"oms": 1, "gateway": 0})


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("DATA", "", "the name of a directory"), ("PORTS", "web=1,web=2", "web two"), ("END_OF_DAY", "9:3", "a time")],
)
def test_a_variable_without_one_meaning_is_refused(monkeypatch, name, value, cause):
    monkeypatch.setenv(f"TRADEX_{name}", value)
    with pytest.raises(InputError, match=cause):
        load_settings()


@pytest.mark.parametrize(
    ("command", "name", "meant"),
    [
        ("serve", "TRADEX_DURABILTY", "TRADEX_DURABILITY"),
        ("up", "TRADEX_TIMEZONE", "TRADEX_TIME_ZONE"),
        ("up", "tradex_end_of_day", "TRADEX_END_OF_DAY"),
        ("ctl", "TRADEX_CONTROL_ADRESS", "TRADEX_CONTROL_ADDRESS"),
        ("send", "TRADEX_KEYS", "TRADEX_KEY"),
    ],
)
def test_a_misspelt_variable_that_could_change_a_trade_is_refused(command, name, meant):
    with pytest.raises(InputError, match=f"no variable {name}. Write {meant},"):
        check_variables({name: "x"}, command)
    assert check_variables({name: "x"}, "keygen") == [
        f"there is no variable {name}, so it is ignored. The nearest is {meant}"
    ]


def test_any_other_unknown_variable_is_named_unless_kubernetes_made_it(tmp_path):
    links = {"TRADEX_PORT": "tcp://10.0.0.1:7001", "TRADEX_A_SERVICE_PORT_WEB": "1", "TRADEX_PORT_7001_TCP_ADDR": "x"}
    assert check_variables(links | {"TRADEX_OPERATOR_KEY": "x", "HOME": "/"}, "up") == []
    assert check_variables({"TRADEX_PORT": "80"}, "up") == ["there is no variable TRADEX_PORT, so it is ignored"]
    assert run_tradex("keygen", colour=1).stderr == "warning: there is no variable TRADEX_COLOUR, so it is ignored\n"
    result = run_tradex("serve", "oms", "--data", tmp_path, "--base-port", 0, durabilty="async")
    assert (result.returncode, "Write TRADEX_DURABILITY" in result.stderr) == (2, True)


def test_settings_that_do_nothing_are_named():
    assert list(unused_settings(Settings(cpus={"matcher-1": 0, "syncer": 0}), 2)) == []
    idle = Settings(
        curve_sockets=("control",),
        feed_ttl=2,
        sync_interval_ms=5,
        cpus={"gatway": 0, "web": 0, "matcher-2": 0},
        ports={"metrics-matcher-2": 1, "web": 2},
    )
    assert [name for name, _ in unused_settings(idle, 2)] == [
        *("curve_sockets", "feed_ttl", "sync_interval_ms"),
        *("cpus.gatway", "cpus.matcher-2", "cpus.web", "ports.metrics-matcher-2"),
    ]
    header = SegmentHeader(max_symbols=16, max_accounts=1024, ring_records=32_768)
    assert [name for name, _ in overridden_sizes(Settings(), header)] == ["max_symbols"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["cancel", "--symbol", "A", "--symbol", "B"], "--symbol takes one value, and is given 2 times"),
        (["halt", "--address", ""], "--address is empty"),
        (["halt", "--key", ""], "--key is empty"),
    ],
)
def test_ctl_refuses_flags_that_would_act_on_something_else(tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause):
        build(["ctl"])(["ctl", *arguments, "--data", str(tmp_path)], standalone_mode=False)


def test_another_command_names_an_option_that_is_given_twice(tmp_path, capsys):
    build(["keygen"])(["keygen", "--curve", str(tmp_path / "a"), "--curve", str(tmp_path / "b")], standalone_mode=False)
    assert "--curve is given more than once, and the last is used" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["b"]


def test_a_keys_file_takes_final_newlines_and_mail_addresses_but_no_name_twice(tmp_path):
    file, key, other = tmp_path / "keys.json", new_key(), new_key()
    file.write_text(json.dumps({"operator": f"{key}\n", "ann.lee+a@example.edu": f"{other}\r\n"}))
    assert read_keys(file) == {"operator": key, "ann.lee+a@example.edu": other}
    file.write_text(f'{{"operator": "{key}", "operator": "{other}"}}')
    with pytest.raises(InputError, match="'operator' is given two values"):
        read_keys(file)
    file.write_text(json.dumps({"operator": key, "a" * 21 + "@example.edu": other}))
    with pytest.raises(InputError, match="is not 1 to 32 of"):
        read_keys(file)


def warnings_of_a_start(folder, **settings):
    with capture_logs() as lines:
        SteppedExchange(folder, journal_file_bytes=1 << 20, **settings).close()
    return [line for line in lines if line["log_level"] == "warning"]


def test_a_restart_names_what_the_journal_overrides(tmp_path):
    file, header = tmp_path / "listed.csv", "symbol,tick_size,min_quantity,ltp,upper_limit\n"
    file.write_text(header + "AAA,0.01,1,100,120\nBBB,0.01,,100,120\n")
    with SteppedExchange(tmp_path, instruments=str(file), journal_file_bytes=1 << 20) as exchange:
        directory = exchange.directory
        exchange.days.write_file()
    assert warnings_of_a_start(tmp_path, instruments=str(file)) == warnings_of_a_start(tmp_path) == []

    file.write_text(header + "AAA,0.05,1,100,120\nBBB,0.010,,100,150\nCCC,1,,,\n")
    assert [(line["symbol"], line["difference"]) for line in warnings_of_a_start(tmp_path, instruments=str(file))] == [
        ("AAA", "tick_size is 0.01 in the journal and 0.05 in the file"),
        ("BBB", "upper_limit is 120 in the journal and 150 in the file"),
    ]

    directory.instruments_file.write_text("symbol,tick_size\nCCC,2\nDDD,1\n")
    directory.write_json(directory.keys_file, read_keys(directory.keys_file) | {"bob": new_key()})
    assert [line.get("symbol") or line["account"] for line in warnings_of_a_start(tmp_path)] == ["CCC", "DDD", "bob"]


def test_a_restart_names_a_time_zone_that_puts_the_day_back(tmp_path):
    assert warnings_of_a_start(tmp_path, time_zone="Etc/GMT-14") == []
    [line] = warnings_of_a_start(tmp_path, time_zone="Etc/GMT+12")
    assert line["journal"] > line["settings"]


def test_a_directory_with_other_uses_keeps_its_mode_and_so_do_the_users_files(tmp_path):
    directory = DataDirectory(tmp_path)
    directory.create()
    (tmp_path / "notes.txt").touch()
    (directory.journal / "link").symlink_to(tmp_path / "notes.txt")
    paths = [tmp_path, tmp_path / "notes.txt", directory.journal]
    for path in paths:
        path.chmod(0o775)
    directory.make_private()
    assert [path.stat().st_mode & 0o777 for path in paths] == [0o775, 0o775, 0o700]


def test_a_host_that_cannot_be_used_is_named():
    with pytest.raises(TradexError, match="neither an address nor a name"):
        addresses.bind(Settings(host="a..b"), "web", 0)


def test_ctl_says_why_it_has_no_connection():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        controller = Controller(f"tcp://127.0.0.1:{port.getsockname()[1]}", new_key(), timeout_s=0.05)
        with pytest.raises(TradexError, match="the host refuses the connection"):
            controller.ask("status")
        port.listen()
        with pytest.raises(TradexError, match="the port is open, but it is not the control port"):
            controller.ask("status")


def test_every_command_takes_h(capsys):
    for words in [[], ["ctl", "halt"], ["export", "trades"], *([name] for name in COMMANDS)]:
        assert build(words[:1] or COMMANDS)([*words, "-h"], prog_name="tradex", standalone_mode=False) == 0
        assert capsys.readouterr().out.startswith(" ".join(["Usage: tradex", *words]))


def test_bash_completes_commands_options_and_values():
    script = """
        eval "$(_TRADEX_COMPLETE=source_bash tradex)"
        try() { COMP_WORDS=(tradex "$@"); COMP_CWORD=$#; _tradex_completion tradex; echo "${COMPREPLY[*]}"; }
        try ex; try ctl rot; try ctl limits bob --max-r; try serve ga
    """
    variables = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    result = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=variables)
    assert result.stdout.split("\n") == ["export", "rotate-key", "--max-rate", "gateway", ""], result.stderr
