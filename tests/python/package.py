"""The package against `cabc rx`, the C headers and closed forms. test_python.c runs this."""

import contextlib
import ctypes
import io
import json
import math
import os
import runpy
import signal
import subprocess
import unittest

import cabc
import numpy as np
from cabc import _library

SYMBOL_CASES = [
    ("wifi", "--paths 3 --phy-rate 24 --set channel.clock_ppm=20"),
    ("wifi", "--phy-rate mcs2 --set channel.phase_noise_rad=0.01"),
    ("ofdm", "--paths 3"),
    ("carrier", ""),
]


def example(name):
    return runpy.run_path(f"{os.environ['REPO']}/src/python/examples/{name}.py")


def shell(command, text=None):
    environment = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
    return subprocess.run(
        command, shell=True, check=True, text=True, input=text, stdout=subprocess.PIPE,
        env=environment,
    ).stdout


def synth(options, name="a.cf32", dtype="c8"):
    shell(f"cabc synth -o {name} --set channel.tag_level_db=-15 {options} 2>/dev/null")
    return np.fromfile(name, dtype)


class Package(unittest.TestCase):
    def assert_as_rx(self, result, arguments):
        lines = [json.loads(line) for line in shell(f"cabc rx {arguments} --json -").splitlines()]
        for kind, events in (("frame", result.frames), ("tag", result.messages)):
            expected = [line for line in lines if line["type"] == kind]
            self.assertEqual(len(events), len(expected))
            self.assertGreater(len(events), 0)
            for event, line in zip(events, expected):
                self.assertEqual(event.data, bytes.fromhex(line.pop("data")))
                for name in set(line) - {"type", "time_s", "length", "text"}:
                    if isinstance(getattr(event, name), float):
                        step = 0.51 if isinstance(line[name], int) else 0.051
                        self.assertAlmostEqual(getattr(event, name), line[name], delta=step)
                    else:
                        self.assertEqual(getattr(event, name), line[name], name)
        for name in set(result.counters) - {"samples_clipped"}:
            self.assertEqual(result.counters[name], lines[-1][name], name)

    def test_every_kind_of_array_gives_the_events_of_rx(self):
        air = synth("--packets 8 --phy-rate mcs1 --rate 25M --cfo 40k --spreading 2 --repeats 0")
        for samples in (air, air.astype(complex), air.astype(">c8"), air.view("f4").reshape(-1, 2)):
            self.assert_as_rx(cabc.decode(samples, 25e6, spreading=2),
                              "a.cf32 --rate 25M --spreading 2")
        for name, dtype in (("a.cs16", "i2"), ("a.cs8", "i1"), ("a.cu8", "u1")):
            pairs = synth("--packets 4", name, dtype).reshape(-1, 2)
            self.assert_as_rx(cabc.decode(pairs, rate=20e6), name)

    def test_antennas_may_lie_on_either_axis(self):
        air = synth("--packets 2 --channels 3 --waveform carrier").reshape(-1, 3)
        for samples in (air, air.T.copy()):
            result = cabc.decode(samples, detector="mmse", settings={"waveform": "carrier"})
            self.assert_as_rx(result, "a.cf32 --channels 3 --waveform carrier --detector mmse")

    def test_a_stream_gives_the_same_events_in_any_blocks(self):
        air = synth("--packets 6")
        with cabc.Receiver(20e6) as receiver:
            parts = [receiver.push(block) for block in np.split(air, [0, 1, 5, 777, 40000])]
            parts.append(receiver.flush())
        whole = cabc.decode(air)
        self.assertEqual([frame for part in parts for frame in part.frames], whole.frames)
        self.assertEqual([tag for part in parts for tag in part.messages], whole.messages)
        receiver = cabc.Receiver()
        parts = [receiver.push(air[:7000]), receiver.gap(), receiver.push(air[7000:])]
        self.assertEqual(receiver.flush().counters["frames"], 5)

    def test_estimates_are_those_of_the_file(self):
        air = synth("--packets 3 --channels 2").reshape(-1, 2)
        shell("cabc rx a.cf32 --channels 2 --estimates e.npy")
        estimates = cabc.decode(air, estimates=True).estimates
        self.assertEqual(len(estimates), 3)
        for ours, record in zip(estimates, np.load("e.npy")):
            np.testing.assert_array_equal(ours.h_direct, record["h_direct"])
            np.testing.assert_array_equal(ours.h_tag, record["h_tag"])
            np.testing.assert_array_equal(ours.chips, record["chips"][: record["chip_count"]])

    def test_the_numpy_detector_agrees_with_ours(self):
        for waveform in ("ofdm", "carrier"):
            # Weak enough for errors, which must be the same ones.
            options = f"--waveform {waveform} --channels 2"
            shell(f"cabc synth -o a.cf32 {options} --packets 3 --snr 4 --tag-level -20 2>&1")
            shell(f"cabc rx a.cf32 {options} --detector ml --symbols s.npy --estimates e.npy 2>&1")
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                example("two_step_ml")["main"]("s.npy", "e.npy")
            same, chips = map(int, printed.getvalue().split()[0:3:2])
            self.assertGreater(chips, 100)
            self.assertEqual(same, chips)

    def test_a_sweep_is_plotted_with_its_own_numbers(self):
        shell("cabc sweep --snr 15,18 --tag-level -32,-34 --packets 10 --threads 1 >s.csv")
        script = example("plot_sweep")
        figure = script["plot"](script["read_curves"]("s.csv"), 80)
        figure.savefig("s.png", dpi=40)
        table = np.genfromtxt("s.csv", delimiter=",", names=True)
        self.assertEqual(len(figure.axes[0].containers), 2)
        for curve, rows in zip(figure.axes[0].containers, table.reshape(2, 2)):
            np.testing.assert_array_equal(curve[0].get_xdata(), [-34, -32])
            np.testing.assert_array_equal(curve[0].get_ydata(), rows["tag_raw_ber"][::-1])
        bound = [line for line in figure.axes[0].lines if line.get_linestyle() == "--"][0]
        self.assertAlmostEqual(bound.get_ydata()[0], 0.0779, 4)  # Q(sqrt(160 * 10^-1.9))

    def test_symbols_follow_their_model_with_the_chips_that_were_sent(self):
        for waveform, options in SYMBOL_CASES:
            shell(f"cabc synth -o a.cf32 --waveform {waveform} {options} --channels 2 --packets 2 "
                  "--snr 25 --tag-level -15 --cfo 3k --truth truth.json 2>&1")
            shell(f"cabc rx a.cf32 --waveform {waveform} --channels 2 --symbols s.npy 2>&1")
            air = np.fromfile("a.cf32", "c8").reshape(-1, 2)
            result = cabc.decode(air, waveform=waveform, symbols=True)
            with open("truth.json") as truth:
                bursts = [line for line in map(json.loads, truth) if line["type"] == "burst"]
            self.assertEqual(len(result.symbols), 2)
            for packet, burst, frame in zip(result.symbols, bursts, result.frames):
                with self.subTest(waveform=waveform, options=options):
                    self.assert_model_holds(packet, burst, frame)
            np.testing.assert_array_equal(
                np.load("s.npy")["received"].swapaxes(0, 1).reshape(2, -1),
                np.concatenate([p.received for p in result.symbols]).swapaxes(0, 1).reshape(2, -1))

    def assert_model_holds(self, packet, burst, frame):
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(burst["data"]), "u1"))[: burst["chips"]]
        sent = packet.chip < len(bits)
        c = (1 - 2.0 * bits[packet.chip[sent]])[:, np.newaxis, np.newaxis]
        h = packet.h_direct[sent] + c * packet.h_tag[sent]
        error = abs(packet.received[sent] - h * packet.source[sent, np.newaxis]) ** 2
        noise = error[h != 0].mean()
        direct = (abs(packet.h_direct[sent][h != 0]) ** 2).mean()
        self.assertTrue(packet.fcs_ok)
        self.assertEqual(packet.sample, frame.sample)
        self.assertAlmostEqual(packet.noise_power / noise, 1, delta=0.3)
        self.assertGreater(10 * math.log10(direct / noise), 24)
        self.assertAlmostEqual((abs(packet.source[packet.source != 0]) ** 2).mean(), 1, delta=0.1)

    def test_the_raw_ber_is_a_count_of_our_chips_against_the_switch(self):
        air = synth("--packets 20 --snr 15 --tag-level -33 --truth t.json --save-switch s.i8")
        rates = json.loads(shell("cabc rx a.cf32 --truth t.json --json - 2>&1 | grep rates"))
        switch = np.fromfile("s.i8", "i1")
        wrong = []
        for burst in cabc.decode(air, bursts=True).bursts:
            middles = burst.sample + 80 * (3 + np.arange(len(burst.chips))) + 40
            wrong += list(np.sign(burst.chips) != switch[middles])
        self.assertGreater(sum(wrong), 100)
        self.assertAlmostEqual(np.mean(wrong) / rates["tag_raw_ber"], 1, delta=0.03)
        self.assertAlmostEqual(len(wrong) / rates["tag_raw_ber_trials"], 1, delta=0.03)

    def test_mistakes_are_exceptions_that_name_the_cause(self):
        air = np.zeros(100, "c8")
        closed = cabc.Receiver()
        closed.close()
        for phrase, mistake in {
            "the nearest is tag.spreading": lambda: cabc.Receiver(settings={"tag.spreding": 2}),
            "write 20e6": lambda: cabc.decode(air, 20),
            "too low": lambda: cabc.decode(air, 2e6),
            "antenna": lambda: cabc.decode(air, detector="zf"),
            "absent.cfg": lambda: cabc.decode(air, config="absent.cfg"),
            "reshape": lambda: cabc.decode(np.zeros(100, "i2")),
            "have 2 antennas": lambda: cabc.Receiver().push(air.reshape(-1, 2)),
            "zero byte": lambda: cabc.Receiver(waveform="wifi\0"),
            "closed": lambda: closed.push(air),
            "above zero": lambda: cabc.theory.ml([1], [1], 0),
        }.items():
            self.assertRaisesRegex(cabc.InvalidError, phrase, mistake)

    def test_ctrl_c_during_an_event_stops_the_push_and_loses_no_event(self):
        air = synth("--packets 12")

        class Interrupting(list):
            def append(self, frame):
                signal.raise_signal(signal.SIGINT)
                super().append(frame)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        receiver = cabc.Receiver()
        receiver._collector.result.frames = Interrupting()
        self.assertRaises(KeyboardInterrupt, receiver.push, air)
        held = receiver.push(air[:0])
        self.assertEqual(len(held.frames), held.counters["frames"])
        self.assertIn(len(held.frames), range(1, 6))

    def test_the_closed_forms_agree_with_q_functions(self):
        def q(x):
            return math.erfc(x / math.sqrt(2)) / 2

        h_direct, h_tag = np.array([[2, 0], [3j, 0]]), np.array([0, 1])
        np.testing.assert_allclose(cabc.theory.direct(h_direct, 1), [q(2), q(3)], 1e-6)
        # Zero forcing loses nothing on orthogonal paths.
        zf = cabc.theory.linear("zf", h_direct, h_tag, [1, 0.25])
        np.testing.assert_allclose(zf.source, [q(2), q(6)], 1e-6)
        for rates in (cabc.theory.ml([30, 0], h_tag, 1), cabc.theory.sic("zf", [30, 0], h_tag, 1)):
            np.testing.assert_allclose(rates.tag, q(math.sqrt(2)), 0.01)
        self.assertAlmostEqual(cabc.theory.ofdm(h_direct, 0, 1, 0), (q(2) + q(3)) / 2)
        self.assertEqual(cabc.theory.ofdm_rate_hz(20e6, 64, 16), 250e3)
        self.assertEqual(cabc.theory.flat_rate_hz(1e6, 8), 125e3)

    def test_the_declarations_are_those_of_the_headers(self):
        source = "#include <cabc/receiver.h>\n#include <cabc/theory.h>\n"
        for name, mirror in vars(_library).items():
            for field, kind in mirror._fields_ if name.startswith("cabc_") else ():
                source += (
                    f"_Static_assert(offsetof(struct {name}, {field}) == "
                    f"{getattr(mirror, field).offset} && sizeof ((struct {name} *)0)->{field} == "
                    f'{ctypes.sizeof(kind)}, "{name}.{field}");\n'
                )
        for number, name in enumerate(_library.FORMATS):
            source += f'_Static_assert(CABC_FORMAT_{name.upper()} == {number}, "{name}");\n'
        shell("cc -fsyntax-only -I$REPO/include -x c -", source)
        self.assertEqual(shell("cabc --version").split()[-1], cabc.__version__)


unittest.main()
