import pytest

from tests.support.live import run_tradex
from tradex_core.errors import InputError
from tradex_core.runtime.settings import load_settings, misspelt_variables


def test_only_a_near_miss_counts_as_a_misspelt_variable():
    names = ["DURABILTY", "DURABILITY", "KEY", "OPERATOR_KEY", "CLIENT_KEY_FILE", "CONFIG", "PORT", "SERVICE_HOST"]
    assert misspelt_variables({f"TRADEX_{name}": "" for name in names}) == {"TRADEX_DURABILTY": "TRADEX_DURABILITY"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [('end_of_day = "4pm"', 'a time in quotes, such as "16:00"'), ('web_hosts = ["https://a.example"]', "no scheme")],
)
def test_a_bad_setting_is_told_its_form(tmp_path, line, cause):
    (tmp_path / "tradex.toml").write_text(line)
    with pytest.raises(InputError, match=cause):
        load_settings(tmp_path / "tradex.toml")


def test_the_version_is_shown():
    assert run_tradex("--version").stdout.startswith("tradex 0.")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--key", "short", "--address", "tcp://127.0.0.1:1"], "a key is 16 letters and digits"),
        (["--key", "x" * 16, "--account", "bob"], "give --account or --key, not both: a key says whose it is"),
    ],
)
def test_send_refuses_a_key_that_it_cannot_use(tmp_path, flags, cause):
    (tmp_path / "orders.csv").write_text("a,Rose,1,10,1")
    result = run_tradex("send", tmp_path / "orders.csv", "-", *flags)
    assert (result.returncode, result.stderr) == (2, f"tradex: {cause}\n")
