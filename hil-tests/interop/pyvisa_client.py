"""Drives a simulated AWG and scope with PyVISA alone, in short forms as a lab script would, and prints what it saw.

Usage: pyvisa_client.py AWG_RESOURCE SCOPE_RESOURCE
"""

import json
import math
import sys

import pyvisa

AWG_RATE_HZ = {"AWG70002A": 10e9, "M8190A": 10e9, "M8195A": 60e9}
TONE_HZ = 1.25e9
# A whole number of cycles at either rate, and a legal length on every model.
SAMPLE_COUNT = 3840 * 8
TONE = 0.8


def tone(model):
    return [TONE * math.sin(2 * math.pi * TONE_HZ * n / AWG_RATE_HZ[model]) for n in range(SAMPLE_COUNT)]


def load_tektronix(awg, model):
    awg.write(f"CLOC:SRAT {AWG_RATE_HZ[model]};:SOUR1:DAC:RES 8;:SOUR1:VOLT 0.4")
    awg.write(f'WLIS:WAV:NEW "tone",{SAMPLE_COUNT}')
    awg.write_binary_values(f'WLIS:WAV:DATA "tone",0,{SAMPLE_COUNT},', tone(model), datatype="f")
    awg.write_binary_values('WLIS:WAV:MARK:DATA "tone",', [64] * 500, datatype="B")
    awg.write('SOUR1:CASS:WAV "tone";:SOUR1:RMOD TRIG;:OUTP1 ON;:AWGC:RUN')
    return "TRIG ATR"


def load_m8190a(awg, model):
    awg.write(f"trac1:dwid wsp;:freq:rast {AWG_RATE_HZ[model]};:dac1:volt:ampl 0.4;:trac1:def 1,{SAMPLE_COUNT}")
    words = [round(2047 * x) << 4 | (n < 512) for n, x in enumerate(tone(model))]
    awg.write_binary_values("trac1:data 1,0,", words, datatype="h")
    awg.write("trac1:sel 1;:outp1:norm on;:init:cont1 off;:init:imm")
    return "trig:beg"


def load_m8195a(awg, model):
    awg.write(f"inst:dacm mark;:freq:rast {AWG_RATE_HZ[model]};:volt1 0.4;:trac1:def 1,{SAMPLE_COUNT}")
    pairs = [byte for n, x in enumerate(tone(model)) for byte in (round(127 * x), int(n < 512))]
    awg.write_binary_values("trac1:data 1,0,", pairs, datatype="b")
    awg.write("outp1 on;:outp3 on;:init:cont off;:init:imm")
    return "trig:beg"


def capture_tektronix(scope, fire):
    scope.write("HEAD 0;:HOR:MODE MAN;:HOR:MODE:SAMPLER 12.5e9;RECO 4000;:HOR:POS 10;:CH1:SCA 0.05")
    scope.write("TRIG:A:MOD NORM;EDGE:SOU AUX;:TRIG:AUXL 0.25;:ACQ:STOPA SEQ;STATE ON")
    before = scope.query("TRIG:STATE?")
    fire()
    scope.write("DAT:SOU CH1;ENC RIB;WID 2;STAR 1;STOP 4000")
    step, zero, offset, scale = map(float, scope.query("WFMO:XIN?;XZE?;PT_O?;YMU?").split(";"))
    codes = scope.query_binary_values("CURV?", datatype="h", is_big_endian=True)
    return before == "REA", zero - offset * step, step, [code * scale for code in codes]


def capture_infiniium(scope, fire):
    scope.write(":ACQ:SRAT 10e9;POIN 4000;:TIM:REF LEFT;POS -40e-9;:CHAN1:RANG 0.5")
    scope.write(":TRIG:SWE TRIG;EDGE:SOUR AUX;:TRIG:LEV AUX,0.25;:SING")
    before = scope.query(":AER?;ADER?")
    fire()
    scope.write(":WAV:FORM WORD;BYT LSBF;STR ON")
    preamble = scope.query(":WAV:PRE?").split(",")
    scope.write(":WAV:DATA?")
    assert scope.read_bytes(2) == b"#0"
    streamed = scope.read_binary_values("h", header_fmt="empty", data_points=int(preamble[2]))
    scope.write(":WAV:STR OFF")
    codes = scope.query_binary_values(":WAV:DATA?", datatype="h")
    assert codes == streamed
    return before == "1;0", float(preamble[5]), float(preamble[4]), [code * float(preamble[7]) for code in codes]


def main():
    manager = pyvisa.ResourceManager("@py")
    awg, scope = (manager.open_resource(name, read_termination="\n", timeout=60_000) for name in sys.argv[1:])
    model = awg.query("*IDN?").split(",")[1]
    trigger = {"AWG70002A": load_tektronix, "M8190A": load_m8190a, "M8195A": load_m8195a}[model](awg, model)
    capture = capture_tektronix if scope.query("*IDN?").startswith("TEK") else capture_infiniium
    armed, start_s, step_s, volts = capture(scope, lambda: awg.query(f"{trigger};*OPC?"))
    clean = [awg.query("*ESR?"), scope.query("*ESR?")]
    awg.write("NO:SUCH:COMMAND 1")
    times_s = [start_s + n * step_s for n in range(len(volts))]
    during = [(t, v) for t, v in zip(times_s, volts) if 10e-9 < t < 250e-9]
    print(json.dumps({
        "armed": armed,
        "eventStatus": clean,
        "error": awg.query("SYST:ERR?"),
        "voltsBefore": max(abs(v) for t, v in zip(times_s, volts) if t < -10e-9),
        "toneVolts": 2 * sum(v * math.sin(2 * math.pi * TONE_HZ * t) for t, v in during) / len(during),
    }))


main()
