"""The ways in which logs are saved, and damaged."""

import datetime
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_eegspeed import read_imu
from sklearn_eegspeed.io.imu_logs._columns import recognise

from .samples import ACC, COUNTS, GYRO, SIX, TIME, TRIGGER, assert_recording, clock, rows

HEADER = "time (µs),ax (m/s²),ay (m/s²),az (m/s²),gx (rad/s),gy (rad/s),gz (rad/s),trigger"
CLEAN = [HEADER, *rows((TIME * 1e6).round(), SIX, TRIGGER)]
BOOT = ["ets Jun  8 2016 00:22:57", "rst:0x1 (POWERON_RESET),boot:0x13", "MPU6050 found at 0x68"]
PLX = ["CLEARDATA", "LABEL,Time,AcX,AcY,AcZ,State", "RESETTIMER"]
PLX += [f"DATA,TIME,{row},AUTOSCROLL_20" for row in rows(ACC, TRIGGER)]
PAIRS = [
    "AcX = {:.0f} | AcY = {:.0f} | AcZ = {:.0f} | Tmp = 24.53 | "
    "GyX = {:.0f} | GyY = {:.0f} | GyZ = {:.0f}".format(*row)
    for row in COUNTS
]
JITTER = np.maximum.accumulate(TIME + np.random.default_rng(0).uniform(0, 0.045, len(TIME)))
STAMPED = [f"{stamp} -> {line}" for stamp, line in zip(clock(JITTER, 3), PAIRS, strict=True)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("separator", "decimal"), [",.", ";,", "\t,", "|."])
def test_separators_decimal_marks_and_encodings(read, separator, decimal, encoding):
    lines = [line.replace(",", separator).replace(".", decimal) for line in CLEAN]
    log = read(["Session 3", "", *lines], encoding=encoding)
    assert_recording(log)
    assert_allclose(log.time, TIME)
    assert_array_equal(log.trigger, TRIGGER)
    assert log.angles is None


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        (("ax", ""), "AcX|x_accel|ax|A_X|accelerometer.x|Aceleración X|Beschleunigung X-Achse"),
        (("ax", ""), "MPU6050_AccX|X-axis acceleration|aX:|acelX|Accélération X|Ускорение X"),
        (("ax", "g"), "AccX_g|Ax(g)|acc x [G]|X (g)|Accel X in g"),
        (("ax", "m/s2"), "Accel x (m/s^2)|ax_mps2|ax_ms2|acc_x_m_s2|AccX [m/sÂ²]|ax (m/s/s)"),
        (("ax", "counts"), "ax_raw|AcX (LSB)"),
        (("gx", ""), "GyX|giro_x|gx|Gyroscope X|x_gyro|Drehrate X|Rotation X|giroscopio x"),
        (("gx", "rad/s"), "w_x (rad/s)|gx_rad_s|gyro_x_rads|ωx [rad/s]"),
        (("gx", "deg/s"), "gx_dps|GyroX (°/s)|Gyro X (Â°/s)|gx (deg/sec)|gyr_x_deg_s|GX (º/s)"),
        (("angle_x", ""), "Roll|AngleX|kalAngleX|x_angle|Ángulo X|Winkel X"),
        (("angle_y", "deg"), "pitch (°)|Ay (deg)|angle_y_deg|Rotation Y (deg)"),
        (("time", ""), "Time|t|Timestamp|TIMER|Zeit|tiempo|Temps"),
        (("time", "ms"), "millis|millis()|time_ms|Time (ms)|timeMs|Zeit in ms"),
        (("time", "us"), "micros|t_us|time [µs]"),
        (("", ""), "Temp (°C)|Tmp|mag_x|Linear Acceleration x (m/s^2)|yaw|accAngleX|max|dt|Date"),
    ],
)
def test_names(expected, names):
    assert {name: recognise(name) for name in names.split("|")} == dict.fromkeys(
        names.split("|"), expected
    )


def test_columns_are_named_by_the_caller(read):
    lines = [f"a/g:\t{row}" for row in rows(COUNTS, separator="\t")]
    with pytest.raises(ValueError, match=r"no header.*columns=\["):
        read([*BOOT, *lines], 50)
    assert_recording(read([*BOOT, *lines], 50, columns=["ax", "ay", "az", "gx", "gy", "gz"]))
    assert_recording(read(lines, 50, columns=[None, "ax", "ay", "az", *[None] * 3]), gyro=False)
    renames = {"U": "ax", "V": "ay", "W": "az"}
    assert_recording(read(["u,v,w", *rows(ACC)], 50, columns=renames), gyro=False)


@pytest.mark.parametrize(
    ("header", "params", "message"),
    [
        ("ax,ay,az,AcX,b,c", {}, "'ax' and 'AcX' could each be ax"),
        ("ax,ay,b,c,d,e", {}, "no numbers for az"),
        ("ax,ay,az,b,c,d", {"columns": ["ax", "ay", "az"]}, "3 names.*6 cells"),
        ("ax,ay,az,b,c,d", {"columns": {"e": "gx"}}, "renames 'e'"),
        ("ax,ay,az,b,c,d", {"columns": {"b": "speed"}}, "has the name 'speed'"),
        ("ax,ay,az,b,c,d", {"columns": "ax"}, "a list or a dict"),
    ],
)
def test_unclear_columns_are_refused(read, header, params, message):
    with pytest.raises(ValueError, match=message):
        read([header, *rows(SIX)], 50, **params)


def test_part_of_a_gyroscope_is_left_out(read):
    with pytest.warns(UserWarning, match="has gz, but not all"):
        assert_recording(read(["ax,ay,az,gz", *rows(ACC, GYRO[:, 2])], 50), gyro=False)


def test_plx_daq_capture(read):
    log = read([*BOOT, *PLX[:40], *PLX], 50)
    assert_recording(log, gyro=False)
    assert_array_equal(log.trigger, TRIGGER)
    assert log.time is None
    assert "CLEARDATA in line 44" in log.inferred["file"]
    with pytest.raises(ValueError, match="Pass sfreq"):
        read(PLX)


@pytest.mark.parametrize("timer", [False, True])
def test_plx_daq_workbook(tmp_path, timer):
    book = openpyxl.Workbook()
    book.active.append(["Port", 3, "Baud", 9600])
    sheet = book.create_sheet("Simple Data")
    sheet.append(["Time", "Timer" if timer else "Other", "AcX", "AcY", "AcZ", "Trigger"])
    for stamp, *row in zip(clock(TIME, 0), JITTER, *ACC.T, TRIGGER, strict=True):
        sheet.append([datetime.time.fromisoformat(stamp), *row])
    book.save(tmp_path / "saved.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "saved.xlsx") as old,
        zipfile.ZipFile(tmp_path / "log.xlsm", "w") as new,
    ):
        for name in old.namelist():
            huge = b'<dimension ref="A1:XFD1048576"'
            new.writestr(name, re.sub(rb'<dimension ref="[^"]*"', huge, old.read(name)))
    log = read_imu(tmp_path / "log.xlsm")
    assert_recording(log, gyro=False, rate_tolerance=0.002)
    assert_allclose(log.time, TIME, atol=0.02)
    assert_allclose(log.onsets, [3], atol=0.02)


def test_serial_monitor_with_boot_messages_and_a_cut_line(read):
    boot = [f"23:59:53.000 -> {line}" for line in BOOT]
    log = read([*boot, *STAMPED, STAMPED[-1][:40]], end="")
    assert_recording(log, rate_tolerance=0.002)
    assert_allclose(log.time, TIME, atol=0.02)


def test_stamped_table(read):
    lines = [f"{stamp} -> {row}" for stamp, row in zip(clock(JITTER, 3), rows(ACC), strict=True)]
    assert_recording(read(["23:59:53.000 -> ax,ay,az", *lines]), gyro=False, rate_tolerance=0.002)
    assert_recording(read(lines, columns=["ax", "ay", "az"]), gyro=False, rate_tolerance=0.002)


@pytest.mark.parametrize(
    "form",
    [
        "ax:{:.3f},ay:{:.3f},az:{:.3f},gx:{:.4f},gy:{:.4f},gz:{:.4f}",
        '{{"ax": {:.3f}, "ay": {:.3f}, "az": {:.3f}, "gx": {:.4f}, "gy": {:.4f}, "gz": {:.4f}}}',
        "Acceleration X: {:.3f}, Y: {:.3f}, Z: {:.3f} m/s^2\n"
        "Rotation X: {:.4f}, Y: {:.4f}, Z: {:.4f} rad/s\nTemperature: 25.1 degC\n",
    ],
)
def test_names_with_values(read, form):
    assert_recording(read(["Range set to: +-8G", *(form.format(*row) for row in SIX)], 50))


def test_a_last_line_is_dropped_only_if_it_is_cut(read):
    lines = ["ax,ay,az", *rows(ACC)]
    assert_recording(read(lines, 50, end=""), gyro=False)
    for cut in (3, 8):
        log = read([*lines[:-1], lines[-1][:-cut]], 50, end="")
        assert_recording(log, gyro=False, keep=slice(-1))
        assert log.inferred["damaged"] == "1 of 600 rows (line 601)"


def test_damaged_rows_are_skipped_and_told(read):
    lines = [*BOOT, *CLEAN]
    lines[104] = lines[104][:20] + lines[105]
    lines[204] = lines[204].replace(".", "?", 1)
    lines[304] = "FIFO overflow!"
    log = read(lines)
    assert_recording(log, keep=~np.isin(np.arange(600), [100, 200, 300]))
    assert log.inferred["damaged"] == "3 of 600 rows (line 105, 205, 305)"
    lines[400:440] = ["nan"] * 40
    with pytest.warns(UserWarning, match="43 of 600 rows"):
        read(lines)


def test_a_bad_cell_shifts_no_onset_in_a_log_with_no_clock(read):
    lines = ["state,ax,ay,az", *rows(TRIGGER, ACC)]
    lines[20] = "1,0.0,ovf,9.8"
    log = read(lines, 50)
    assert_allclose(log.onsets, [3])
    assert_array_equal(log.acc[19], log.acc[18])
    assert log.inferred["damaged"] == "1 of 600 rows (line 21)"


def test_too_large_a_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1_100_000_000)
    with pytest.raises(ValueError, match=r"limit .* 1 GB"):
        read_imu(tmp_path / "huge.csv")


@pytest.mark.parametrize("lines", [CLEAN, PLX, STAMPED], ids=["table", "plx", "stamped"])
def test_mangled_files_give_data_or_a_clear_error(tmp_path, lines):
    rng = np.random.default_rng(0)
    path = tmp_path / "mangled.txt"
    junk = [b"", b"\n", b",", b'"', b"\x00\xff", b"1e308", b"-", b"9" * 15, b"#", b"=", b"\nDATA,"]
    n_read = 0
    for _ in range(60):
        data = bytearray("\n".join(lines[: rng.choice([2, 6, 60])]).encode())
        for _ in range(rng.integers(1, 12)):
            at = rng.integers(len(data) + 1)
            data[at : at + rng.choice([0, 1, 30])] = junk[rng.integers(len(junk))]
        path.write_bytes(data)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                log = read_imu(path, 50 if lines is PLX else None, gyro_unit=131)
                outcome = log.trials(None)
        except ValueError as error:
            outcome = str(error)
        if isinstance(outcome, str):
            assert path.name in outcome
        else:
            assert np.isfinite(outcome).all()
            n_read += 1
    assert n_read > 5


@pytest.mark.parametrize(
    ("name", "n_samples", "first"),
    [
        ("ms2_units_in_header.csv", 65, [0.68, -2.09, 8.36, 0.38, 0.15, 0.38]),
        ("gesture_front.xlsx", 252, [2.3, -0.71, 15.91, 1, 0.4, 1.8]),
    ],
)
def test_real_logs(real_data, name, n_samples, first):
    path = real_data / "imu-logs" / name
    with pytest.raises(ValueError, match="Pass sfreq"):
        read_imu(path)
    log = read_imu(path, sfreq=50)
    assert log.trials(None).shape == (1, 6, n_samples)
    assert_allclose([*log.acc[0], *log.gyro[0]], first)
    assert log.time is log.trigger is log.angles is None
