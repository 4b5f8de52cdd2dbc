import json

import pytest

from cpdd import cli


@pytest.fixture
def command(capfd, monkeypatch):
    """The command line, in this process: (exit status, the JSON lines it printed, its stderr)."""
    monkeypatch.setattr(cli, "log_to_stderr", lambda: None)

    def run(*arguments):
        status = cli.main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return run
