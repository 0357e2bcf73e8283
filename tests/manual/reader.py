"""Someone who types a page's examples in order, in an empty folder, with the simulator for hardware."""

import contextlib
import io
import re
from functools import reduce
from pathlib import Path
from unittest import mock

import sim.demo.running
from sim.bench import open_bench
from sim.testbed import open_testbed
from sounder.campaign import parse_campaign, template
from sounder.cli import main
from tests.conftest import Outcome
from tests.manual.samples import MAKERS, provide, shortened

_OUTPUTS = ("--out", "--save", "--plot")
# The transmitter's log must outlast the runs that it vouches for.
_DURATIONS = {"run": "15s", "transmit": "3min", "sim": "0.1s"}
_EXAMPLE_ADDRESSES = {
    "TCPIP::192.0.2.10::5025::SOCKET": "analyzer",
    "TCPIP::192.0.2.11::5025::SOCKET": "generator",
}
_ANY_ADDRESS = re.compile(r"(TCPIP|GPIB|USB|ASRL)\d*::|\w://|/dev/|\bCOM\d")


def only_parsed(words):
    """The options that are taken out before the command is run, each with the reason."""
    reasons = {"--scheduler": "it needs a cluster, which tests/batch has"}
    if words[0] == "replay":
        reasons["--live"] = "it waits for Ctrl-C"
    return {option: reason for option, reason in reasons.items() if option in words}


def _without(words, option):
    at = words.index(option)
    return [*words[:at], *words[at + (1 if option == "--live" else 2) :]]


def _with(words, option, value):
    """`words` with this value for the option, in place of any other."""
    at = words.index(option) if option in words else len(words)
    return [*words[:at], option, value, *words[at + 2 :]]


def _simulated(words):
    name = words[0]
    if name in ("check", "run", "transmit") and "--sim" not in words:
        words = [*words, "--sim"]
    if name in ("run", "transmit", "replay"):
        words = _with(words, "--speed", "inf")
    if name in _DURATIONS:
        words = _with(words, "--duration", _DURATIONS[name])
    return _with(words, "--port", "0") if "--live" in words else words


def _sounder(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        return Outcome(main(words), out.getvalue(), err.getvalue())


@contextlib.contextmanager
def reader_in(folder, recordings):
    """`recordings` is a folder for the samples that are worth making only once."""
    whole = sim.demo.running.demo_campaign

    def short(name, seed):  # tests/sim runs the demo at its full length
        return whole(name, seed).model_copy(update={"duration_s": 15.0 if name == "drive" else 2.0})

    with contextlib.chdir(folder), mock.patch.object(sim.demo.running, "demo_campaign", short):
        yield Reader(recordings)


class Reader:
    def __init__(self, recordings):
        self._recordings, self._variables = recordings, {"__name__": "example"}

    def follow(self, example):
        return self._execute(example) if example.language == "python" else self._type(example)

    def _provide(self, example, names):
        for name in names:
            if name in MAKERS:
                provide(name, Path.cwd(), self._recordings, example.place.partition(":")[0])

    def _type(self, example):
        words = reduce(_without, only_parsed(example.words), example.words)
        outputs = [words[at + 1] for at, word in enumerate(words) if word in _OUTPUTS]
        outputs += words[2:3] if words[0] == "init" else []
        self._provide(example, [word for word in words if word not in outputs])
        if "--resume" not in words:
            _make_room(outputs)
        if words[0] == "transmit":
            _make_remote(Path(words[1]))
        words = [str(one) for word in words for one in (sorted(Path().glob(word)) if "*" in word else [word])]
        with contextlib.ExitStack() as stack:
            if words[0] == "gps" and not Path(words[1]).is_file():
                bench = stack.enter_context(open_bench(parse_campaign(template("drive"))))
                words = _with(["gps", bench.resources["gps"], *words[2:]], "--duration", "2.5s")
            else:
                assert not _ANY_ADDRESS.search(" ".join(words)), f"{example.place} names a real address"
            outcome = _sounder(*_simulated(words))
        said = f"{example.place}: sounder {example.text}\n{outcome.out}{outcome.err}"
        assert outcome.code == 0, said
        assert outcome.out or outputs, said
        for name in outputs:  # several transmitters each add their own name to the file's
            assert any(path.stat().st_size for path in Path().glob(name.replace(".", "*.", 1))), said
        assert not re.search(r"not valid|no (floating )?fit|cannot be shown", outcome.out + outcome.err), said
        if words[0] == "init":
            Path(words[2]).write_text(shortened(Path(words[2]).read_text()))
        return outcome

    def _execute(self, example):
        source = example.text.replace("speed=10,", 'speed=float("inf"),')
        texts = re.findall(r'"([^"\n]+)"', re.sub(r"#.*", "", source))
        self._provide(example, texts)
        _make_room(text for text in texts if text not in MAKERS)
        with contextlib.ExitStack() as stack:
            unknown = re.sub("|".join(_EXAMPLE_ADDRESSES), "", source)
            assert not _ANY_ADDRESS.search(unknown), f"{example.place} names a real address"
            if unknown != source:
                bed = stack.enter_context(open_testbed(speed=1))
                for address, role in _EXAMPLE_ADDRESSES.items():
                    source = source.replace(address, bed.resources[role])
            printed = stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
            exec(compile(source, example.place, "exec"), self._variables)
        for expected in re.findall(r"# prints (.+)", source):
            assert expected in printed.getvalue().splitlines(), f"{example.place}:\n{printed.getvalue()}"


def _make_room(names):
    """A page may show two ways to write one recording, and sounder overwrites none."""
    for name in names:
        if name.endswith(".h5"):
            Path(name).unlink(missing_ok=True)


def _make_remote(campaign):
    """The edit that the manual asks for before `transmit`."""
    text = campaign.read_text()
    if "\nremote = true" not in text:
        campaign.write_text(text.replace("\n[transmitter]\n", "\n[transmitter]\nremote = true\n"))
