import json
import re
from datetime import timedelta
from pathlib import Path

import pytest

from bot.config import Config, HttpConfig
from bot.config.loading import KEYS, ConfigError, load_config
from scheduler.when import LANGUAGES

EXAMPLE = Path(__file__).parents[2] / "config.example.toml"
SECRET = "123456:hunter2hunter2"
SIGNING = "whsec_" + "a2V5" * 8
HOOK = f'[[webhooks]]\nurl = "https://example.org/{SECRET}"\nsecret = "{SIGNING}"\n'


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content=None, **variables):
        if content is not None:
            data = content if isinstance(content, bytes) else content.encode()
            Path("config.toml").write_bytes(data)
        return load_config(None, {f"POSTDATE_{k}": v for k, v in variables.items()})

    return load


def test_needs_no_file(load):
    assert load() == Config()
    assert (Config().platforms, Config().http) == ([], None)


def test_the_model_reads_neither_file_nor_environment(load, monkeypatch):
    load('timezone = "Asia/Tokyo"')
    monkeypatch.setenv("POSTDATE_TIMEZONE", "Europe/Oslo")
    assert Config().timezone == "UTC"


def test_a_named_file_must_exist(tmp_path):
    with pytest.raises(ConfigError, match=r"other\.toml cannot be read: No such file"):
        load_config(tmp_path / "other.toml", {})


def test_the_environment_overrides_single_keys(load):
    config = load(
        'timezone = "berlin"\n[telegram]\ntoken = "1:old"\napi_url = "http://localhost:81/"',
        TELEGRAM__TOKEN="2:new\r\n",
        LIMITS__FASTEST_REPEAT="5s",
        DELIVERY__LATE_LIMIT="Always",
        LOG__LEVEL="DEBUG",
        TEST_FAULTS="long",
    )
    assert config.telegram.token.get_secret_value() == "2:new"
    assert config.telegram.api_url == "http://localhost:81"
    assert config.policy.zone == "Europe/Berlin"
    assert config.policy.limits.fastest_repeat == timedelta(seconds=5)
    assert config.policy.delivery.late_limit == "always"
    assert (config.log.level, config.platforms) == ("debug", ["telegram"])


@pytest.mark.parametrize(
    "value",
    [
        '["telegram:1", "whatsapp:+15550100123"]',
        "telegram:1,whatsapp:+15550100123",
        " Telegram: 1 , whatsapp:1 (555) 010-0123, ",
    ],
)
def test_a_list_is_json_or_has_commas(load, value):
    assert load(ADMINS=value).admins == ("telegram:1", "whatsapp:+15550100123")


def test_an_empty_variable_empties_a_list(load):
    config = load(f'admins = ["telegram:1"]\n{HOOK}', ADMINS="", WEBHOOKS="")
    assert (config.admins, config.webhooks) == ((), ())


def test_webhooks_come_from_the_environment_as_json(load):
    hooks = [{"url": "https://example.org", "secret": SIGNING, "events": ["delivery.sent"]}]
    (hook,) = load(WEBHOOKS=json.dumps(hooks)).webhooks
    assert (hook.key, hook.events) == (b"key" * 8, ("delivery.sent",))


def test_http_is_on_once_it_is_mentioned(load):
    assert load(HTTP__ADMIN_TOKEN="").http == HttpConfig()
    assert load("[http]").http == HttpConfig()


def test_the_database_lies_beside_the_file_that_names_it(tmp_path):
    file = tmp_path / "bot.toml"
    for line, expected in [
        ("", tmp_path / "postdate.db"),
        ('database = "data/a.db"', tmp_path / "data/a.db"),
        ('database = "/var/a.db"', "/var/a.db"),
        ('database = "~/a.db"', Path.home() / "a.db"),
        ('database = "postgresql://me@host/a"', "postgresql://me@host/a"),
    ]:
        file.write_text(line)
        assert load_config(file, {}).database == str(expected)
    assert load_config(file, {"POSTDATE_DATABASE": "b.db"}).database == "b.db"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_windows_saves_it(load, encoding):
    config = load("# Grüße\r\ndatabase = 'Büro.db'\r\n".encode(encoding))
    assert config.database == "Büro.db"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('timezon = "UTC"', "timezon is not a setting. Did you mean timezone?"),
        (f'[telegram]\ntokn = "{SECRET}"', "Did you mean telegram.token?"),
        (f'[telegram]\nbot_token = "{SECRET}"', "Did you mean telegram.token?"),
        (f'[whatsapp]\ntoken = "{SECRET}"', "Did you mean whatsapp.access_token?"),
        (f'[Telegram]\ntoken = "{SECRET}"', "Did you mean telegram?"),
        (f'telegram_token = "{SECRET}"', "Did you mean telegram.token?"),
        ("port = 80", "Did you mean http.port?"),
        ("[limits]\nattachment = 3", "Did you mean limits.attachments?"),
        ("[telegram]\nadmins = []", "Move admins to the top of the file"),
        ("[telegram]\nxyzzy = 1", "telegram.xyzzy is not a setting. config.example.toml lists"),
        (f'"{SECRET}" = 1', "a key is not a setting"),
        (f'telegram = "{SECRET}"', "telegram must be a section"),
        ('timezone = "Europe/Berln"', "Did you mean Europe/Berlin"),
        ('language = "eng"', "Did you mean en?"),
        ('admins = "telegram:1"', "admins must be a list"),
        ('admins = ["telegram:1", 2]', "admins (entry 2) must be a platform and the id"),
        ('admins = ["telegram:@ann"]', "admins (entry 1) must be"),
        ('admins = ["discord:ann"]', "admins (entry 1) must be"),
        (f'allowed_rooms = ["telegram:{SECRET}"]', "allowed_rooms (entry 1) must be"),
        ("keep_history = 90", "keep_history needs a length of time with its unit"),
        ('[delivery]\nlate_limit = "soon"', "delivery.late_limit is wrong"),
        ('[delivery]\nuncertain = "resent"', "Did you mean resend?"),
        ('[delivery]\nlease = "1 day"', "delivery.lease must be at most 10 minutes"),
        ("[limits]\nimport_mb = 0", "limits.import_mb must be at least 1."),
        ("[limits]\nimport_mb = true", "limits.import_mb must be a whole number."),
        ("[http]\nport = 70000", "http.port must be at most 65535."),
        ('[http]\nhost = "localhost:80"', "http.host must be a bare host"),
        (f'[http]\nadmin_token = "Bearer {SECRET}"', "http.admin_token must be one word"),
        (f'[telegram]\napi_url = "api.telegram.org/{SECRET}"', "api_url must be an address"),
        ('[discord]\ngateway_url = "https://example.org"', "begins with wss:// or ws://"),
        (f'database = "mysql://me:{SECRET}@host/a"', "database must be a file's path, or"),
        (
            f'[whatsapp]\naccess_token = "{SECRET}"\nphone_number_id = 1',
            "needs whatsapp.app_secret and whatsapp.verify_token.",
        ),
        ('[whatsapp]\nphone_number_id = "+15550100123"', "not a phone number"),
        (HOOK + 'events = ["delivery.send"]', "Did you mean delivery.sent?"),
        (HOOK.replace(SIGNING, SECRET), "webhooks.secret (entry 1) must be whsec_"),
        (HOOK.replace("https", "ftp"), "webhooks.url (entry 1) must be an address"),
        (HOOK.replace("secret =", "secrett ="), "Did you mean webhooks.secret?"),
        (HOOK.replace("[[webhooks]]", "[webhooks]"), "[[webhooks]], with double brackets"),
        ('[[webhooks]]\nurl = "https://example.org"', "webhooks.secret (entry 1) is missing."),
        (f"[telegram]\ntoken = “{SECRET}”", "line 2: TOML takes only straight quotes"),
        (f"[telegram]\ntoken = {SECRET}", "line 2: Text needs quotes"),
        ('language\xa0= "en"', "line 1: It has an invisible character"),
        ("```toml\n[log]\n```", "line 1: The ``` marks"),
        pytest.param("a = " + "9" * 6_000, "far too long", id="long number"),
        pytest.param("a = " + "[" * 6_000, "nested far too deeply", id="deep list"),
        ("[log]\n\n[log]", "line 3: This was already set"),
        (r'database = "C:\Users\ann\a.db"', "in single quotes"),
        (r'database = "C:\temp\new.db"', "in single quotes"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", "not a text file"),
    ],
)
def test_a_fault_in_the_file_is_one_line_without_secrets(load, content, expected):
    with pytest.raises(ConfigError) as caught:
        load(content)
    message = str(caught.value)
    assert message.startswith("config.toml")
    assert expected in message
    assert "\n" not in message
    assert "hunter2" not in message


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("TELEGRAM_TOKEN", SECRET, "Did you mean POSTDATE_TELEGRAM__TOKEN?"),
        ("TELEGRAM__TOKN", SECRET, "Did you mean POSTDATE_TELEGRAM__TOKEN?"),
        ("TELEGRAM", SECRET, "Did you mean POSTDATE_TELEGRAM__TOKEN?"),
        ("ADMIN", "telegram:1", "Did you mean POSTDATE_ADMINS?"),
        ("WEBHOOKS__0__URL", SECRET, "Did you mean POSTDATE_WEBHOOKS?"),
        ("HTTP__PORT", SECRET, "http.port must be a whole number."),
        ("ADMINS", "[telegram:1]", "is not a valid JSON list."),
        ("ADMINS", "1234", "admins (entry 1) must be"),
        ("WEBHOOKS", json.dumps([{"url": SECRET}]), "webhooks.url (entry 1) must be"),
    ],
)
def test_a_fault_in_the_environment_names_the_variable(load, name, value, expected):
    with pytest.raises(ConfigError) as caught:
        load("", **{name: value})
    assert str(caught.value).startswith(f"POSTDATE_{name}")
    assert expected in str(caught.value)
    assert "hunter2" not in str(caught.value)


def test_the_example_is_the_defaults(load):
    assert load(EXAMPLE.read_text()) == Config()


def test_the_example_explains_every_key_and_shows_its_default(load):
    lines = [re.sub(r"^# (?=\w+ = |\[)", "", line) for line in EXAMPLE.read_text().splitlines()]
    shown, section = set(), ""
    for above, line in zip(["", *lines], lines, strict=False):
        if line.startswith("["):
            section = line.strip("[]") + "."
        elif key := re.match(r"(\w+) = ", line):
            assert above.startswith("# "), f"{key[1]} is not explained"
            shown.add(section + key[1])
    assert shown == {key for key, form in KEYS.items() if form in ("value", "list")}
    uncommented = load("\n".join(lines).replace('"whsec_..."', f'"{SIGNING}"'))
    assert uncommented.model_copy(update={"webhooks": ()}) == Config(http={})
    listed = re.search(r"chosen one: (.*)\.", EXAMPLE.read_text())[1]
    assert set(re.split(", | or ", listed)) == set(LANGUAGES)


def test_every_secret_can_come_from_a_file(load):
    values = {
        "database": "postgresql://bot:hunter2@localhost/bot",
        "telegram.proxy": "http://bot:hunter3@localhost:3128",
        **{
            key: f"1:{key}"
            for key in (
                *("telegram.token", "discord.token", "http.admin_token"),
                *("whatsapp.access_token", "whatsapp.app_secret", "whatsapp.verify_token"),
            )
        },
    }
    for key, value in (values | {"url": "https://example.org/x", "signing": SIGNING}).items():
        Path(key).write_text(f"{value}\r\n", "utf-8-sig")
    names = {key: key.upper().replace(".", "__") for key in values}
    ids = {"WHATSAPP__PHONE_NUMBER_ID": "1"}
    from_files = load(
        '[telegram]\ntoken = "1:old"\n[[webhooks]]\nurl_file = "url"\nsecret_file = "signing"',
        TELEGRAM__TOKEN="",
        **ids,
        **{f"{name}_FILE": key for key, name in names.items()},
    )
    hook = f'[[webhooks]]\nurl = "https://example.org/x"\nsecret = "{SIGNING}"'
    assert from_files == load(hook, **ids, **{names[key]: values[key] for key in values})
    assert {"hunter2", "hunter3", "1:discord.token"} <= from_files.secrets


def test_a_secrets_file_is_found_beside_the_configuration_unless_it_is_overridden(tmp_path):
    (file := tmp_path / "bot.toml").write_text('[telegram]\ntoken = ""\ntoken_file = "token"')
    assert load_config(file, {"POSTDATE_TELEGRAM__TOKEN": "1:a"}).secrets == {"1:a"}
    (tmp_path / "token").write_text(SECRET)
    assert load_config(file, {}).secrets == {SECRET}


@pytest.mark.parametrize(
    ("content", "variables", "cause"),
    [
        (None, {}, "TOKEN_FILE names secret, which cannot be read: No such file"),
        (None, {"TELEGRAM__TOKEN_FILE": SECRET}, "names a file, which cannot be read"),
        (None, {"TELEGRAM__TOKEN_FILE": "."}, "cannot be read: Is a directory"),
        ("", {}, "which is empty"),
        (" \n", {}, "which is empty"),
        (SECRET * 500, {}, "over 8192 bytes"),
        (f"{SECRET} x", {}, "TOKEN_FILE: telegram.token must be one word"),
        (SECRET, {"TELEGRAM__TOKEN": "1:a"}, "_FILE and POSTDATE_TELEGRAM__TOKEN are both set"),
        (SECRET, {"DATABASE_FILE": "secret"}, "DATABASE_FILE must hold an address"),
        (SECRET, {"TIMEZONE_FILE": "secret"}, "TIMEZONE_FILE is not a setting"),
        (SECRET, {"DISCORD_TOKEN_FILE": "secret"}, "mean POSTDATE_DISCORD__TOKEN_FILE"),
    ],
    ids=range(11),
)
def test_a_secrets_file_that_will_not_do_is_explained(load, content, variables, cause):
    if content is not None:
        Path("secret").write_text(content)
    with pytest.raises(ConfigError, match=cause) as raised:
        load(**{"TELEGRAM__TOKEN_FILE": "./secret"} | variables)
    assert "hunter2" not in str(raised.value)
