import pytest

from llpdsl.data import limits


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file into a fresh working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, content, encoding="utf-8"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return name

    return write


@pytest.fixture(params=["numpy", "native"])
def either_path(request, monkeypatch):
    """Runs a test as small inputs run, and again as large ones do."""
    if request.param == "native":
        monkeypatch.setattr(limits, "NATIVE_FROM", 1)
