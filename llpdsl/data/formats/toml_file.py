"""TOML: inputs by name."""

from __future__ import annotations

import tomllib

from llpdsl.data.formats.file import File
from llpdsl.data.formats.json_file import odd_space_in, real_from


def read(file: File) -> object:
    file.require_memory(12)
    try:
        return tomllib.loads(file.text, parse_float=real_from)
    except tomllib.TOMLDecodeError as error:
        raise file.fault(f"not valid TOML: {error}", None, odd_space_in(file.text)) from None
    except RecursionError:
        raise file.fault("this TOML is nested too deeply") from None
    except ValueError:
        raise file.fault("a number here has thousands of digits, and overflows") from None
