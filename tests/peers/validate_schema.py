"""Validates launch files with the `jsonschema` package, and prints the names of those that fail."""

import json
import sys
from pathlib import Path

import tomli
from jsonschema import Draft7Validator


def main(schema_path: str, *paths: str) -> None:
    schema = json.loads(Path(schema_path).read_text(encoding="utf-8"))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    for path in map(Path, paths):
        # Editors show a TOML date to the schema as a text.
        text = json.dumps(tomli.loads(path.read_text(encoding="utf-8")), default=str)
        for error in validator.iter_errors(json.loads(text)):
            print(f"{path.name}: {error.json_path}: {error.message[:200]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
