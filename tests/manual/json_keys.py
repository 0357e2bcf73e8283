"""The keys that each command's `--json` holds, found by running it on the manual's samples."""

import json
import re

from tests.manual.pages import Example

_LINK = "--frequency 900MHz --tx-height 30m --rx-height 1.5m"
_CITY = "city.geojson --frequency 2.4GHz --tx-height 6m --rx-height 1.5m"
_CODE = "--pn-order 9 --chip-rate 10MHz"
# Calls of another command only make the files.
CALLS = {
    "attach": ["transmit rural.toml --out base.h5", "run rural.toml --out van.h5", "attach van.h5 base.h5"],
    "check": ["check drive.toml"],
    "compare": [f"compare losses.csv {_LINK} --band 500m --model hata:open"],
    "demo": ["demo"],
    "design": [f"design {_CODE} --slip-rate 10kHz --frequency 2GHz"],
    "export": ["export losses.csv --out losses.mat"],
    "fit": [f"fit losses.csv {_LINK}", "fit drive.h5"],
    "gps": ["gps drive.nmea"],
    "info": ["info drive.h5"],
    "init": ["init drive new.toml"],
    "pdp": [f"pdp captures/*.sigmf-meta {_CODE}"],
    "predict": [
        "predict --list",
        f"predict egli {_LINK} --distance 2km",
        f"predict egli {_LINK} --tx 1,1 --radius 2km --grid 1km --eirp 1W --out map.h5",
    ],
    "recover": ["recover drive.h5"],
    "replay": ["replay drive.h5"],
    "report": ["report losses.csv --out losses.html"],
    "run": ["run drive.toml --out new.h5"],
    "sim": ["sim drive.toml"],
    "trace": [
        "trace scene.json --paths --threshold 20dB",
        f"trace {_CITY} --tx 52.54,13.4188 --grid 20m",
        f"trace {_CITY} --tx 52.54,13.4188 --route route.csv --step 1m --average 10m",
        f"trace {_CITY} --sites masts.csv --rx 52.5401,13.4188",
    ],
    "transmit": ["transmit rural.toml --out base.h5"],
}
# Their keys come from the user's data or instruments.
_OPEN_ENDED = {"events", "labels", "reasons", "settings"}


def keys_of(command, reader):
    keys = set()
    for call in CALLS[command]:
        outcome = reader.follow(Example("json", "sounder", f"{call} --json"))
        if call.split()[0] == command:
            keys.update(key for line in outcome.out.splitlines() for key in _paths(json.loads(line)))
    return keys


def _paths(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            if re.fullmatch(r"\w+", key):
                yield prefix + key
                if key not in _OPEN_ENDED:
                    yield from _paths(item, f"{prefix}{key}.")
