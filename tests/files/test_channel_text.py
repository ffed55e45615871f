# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel tables as people and their tools save them give the clean file's numbers."""

import logging

import numpy as np
import pytest
from gnuradio.energymod._files.arrays import read_array, text

GAINS = np.random.default_rng(0).exponential(size=(12, 3)).round(5)
COMPLEX = (GAINS * np.exp(2j * np.random.default_rng(1).normal(size=GAINS.shape))).round(5)


def table(data=GAINS, cell=str, delimiter=",", row="{cells}"):
    return "".join(
        row.format(cells=delimiter.join(map(cell, values)), index=index, time=index / 8) + "\n"
        for index, values in enumerate(data.tolist())
    )


def comma(value):
    return str(value).replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **options):
        path = tmp_path / "h.csv"
        path.write_bytes(content.encode(encoding))
        return read_array(path, **options)

    return read


REAL_FORMS = {
    "plain": table(),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "no last newline": table().rstrip(),
    "tabs": table(delimiter="\t"),
    "aligned": table(cell="{:14.6e}".format, delimiter=" "),
    "spaces after commas": table(delimiter=", "),
    "semicolons": table(delimiter=";"),
    "decimal commas": table(cell=comma, delimiter=";"),
    "decimal commas and spaces": table(cell=comma, delimiter=" "),
    "quoted decimal commas": table(cell=lambda value: f'"{comma(value)}"'),
    "declared delimiter": "sep=|\n" + table(delimiter="|"),
    "header": "a,b,c\n" + table(),
    "title and settings": "Run 7, 2.4 GHz\nAntennas: 3\nrate,100\n\na,b,c\n" + table(),
    "padded title": "Gains;;\n;;\na;b;c\n" + table(cell=comma, delimiter=";") + ";;\n;;\n",
    "repeated header": "a,b,c\n" + table(GAINS[:5]) + "a,b,c\n" + table(GAINS[5:]),
    "comments": "# one\n% two\n" + table(GAINS[:5]) + "# three\n" + table(GAINS[5:]),
    "blank rows": table().replace("\n", "\n\n"),
    "trailing delimiter": table(row="{cells},"),
    "leading delimiter": table(row=",{cells}"),
    "footer": table() + "End of export\n",
    "pandas": ",0,1,2\n" + table(row="{index},{cells}"),
    "pandas without index": "0,1,2\n" + table(),
    "r": '"V1" "V2" "V3"\n' + table(delimiter=" ", row='"{index}" {cells}'),
    "time column": table(row="{time},{cells}"),
    "named time column": "a,b,c,Time (ms)\n" + table(row="{cells},{index}{index}"),
    "dates and a total": table(row="2024-03-01 10:00:{index:02},{cells}") + "Total,1,2,3\n",
    "note of two lines": "site,a,b,c\n" + table(row='"Lab ""A"",\n1,2,3",{cells}'),
    "heading of two lines": '"gain\n(left)",b,c\n' + table(),
    "tabs under names with blanks": "Ant 1\tAnt 2\tAnt 3\tt s\n"
    + table(delimiter="\t", row="{cells}\t7"),
    "terminal colours": "\x1b[0;32ma,b,c\x1b[0m\n" + table(),
    "inches": "cable,a,b,c\n" + table(row='5" long,{cells}'),
    "list in a cell": ",room,h\n" + table(row='{index},Lab,"[{cells}]"'),
    "numpy list in a cell": "t;h\n" + table(delimiter="\n ", row='{time};"[{cells}]"'),
    "list in a log": table(cell="np.float64({})".format, row="[info] t={time} h=[{cells}] ok"),
    "matlab literal": "[" + table(row="{cells};") + "]",
    "python list": "[\n" + table(row="  [{cells}],") + "]",
}

COMPLEX_FORMS = {
    "numpy": table(COMPLEX, cell=" {}".format, delimiter=" "),
    "python": table(COMPLEX),
    "matlab": table(COMPLEX, cell=lambda z: f"{z.real}{z.imag:+}i"),
    "matlab display": table(
        COMPLEX, lambda z: f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}i", "   "
    ),
    "old numpy": table(COMPLEX, cell=lambda z: f"({z.real}+{z.imag}j)"),
    "pairs": table(COMPLEX, cell=lambda z: f"({z.real},{z.imag})"),
    "spaced pairs": table(COMPLEX, cell=lambda z: f"({z.real}, {z.imag})", delimiter=" "),
    "decimal commas": table(COMPLEX, cell=lambda z: comma(f"{z.real}{z.imag:+}i"), delimiter=";"),
    "list in a cell": table(COMPLEX, delimiter=", ", row='{index},"[{cells}]"'),
    "lists of parts": "n,h_imag,h_real\n"
    + "".join(f'7,"{row.imag.tolist()}","{row.real.tolist()}"\n' for row in COMPLEX),
    "typeset minus": table(COMPLEX).replace("-", "\u2212"),
    "interleaved parts": "re1,im1,re2,im2,re3,im3\n" + table(COMPLEX.view(float)),
    "i and q": "# I_0,Q_0,I_1,Q_1,I_2,Q_2\n" + table(COMPLEX.view(float)),
    "grouped parts": "h9Real,h10Real,h11Real,h9Imag,h10Imag,h11Imag\n"
    + table(np.hstack([COMPLEX.real, COMPLEX.imag])),
}


@pytest.mark.parametrize("form", REAL_FORMS)
def test_real_forms(read, form):
    np.testing.assert_array_equal(read(REAL_FORMS[form]).data, GAINS)


@pytest.mark.parametrize("form", COMPLEX_FORMS)
def test_complex_forms(read, form):
    np.testing.assert_array_equal(read(COMPLEX_FORMS[form]).data, COMPLEX)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_encodings(read, encoding):
    np.testing.assert_array_equal(read("Meßreihe\n" + table(), encoding).data, GAINS)


@pytest.mark.parametrize(
    "form", ["pandas", "pandas without index", "time column", "footer", "title and settings"]
)
def test_what_is_left_out_is_reported(read, form, caplog):
    with caplog.at_level(logging.WARNING, "gnuradio.energymod"):
        read(REAL_FORMS[form])
    assert "h.csv" in caplog.text


@pytest.mark.parametrize("gap", ["", "NaN", "NA", "#N/A", "#DIV/0!", "-", "null"])
@pytest.mark.parametrize("place", [(0, 0), (5, 1), (11, 2)])
def test_gaps_keep_their_place(read, gap, place):
    holed = GAINS.copy()
    holed[place] = np.nan
    np.testing.assert_array_equal(read(table(holed).replace("nan", gap)).data, holed)


def test_a_cut_off_row_is_a_gap(read):
    assert np.isnan(read(table() + "0.5,0.2").data[-1]).tolist() == [False, False, True]


def test_thousands_separators(read):
    assert read('"1,234.5",0.5\n2.5,3.5\n').data.tolist() == [[1234.5, 0.5], [2.5, 3.5]]
    assert read("1.234,5;0,5\n2,5;3,5\n").data.tolist() == [[1234.5, 0.5], [2.5, 3.5]]


def test_one_column_with_decimal_commas_needs_a_sign_of_it(read):
    with pytest.raises(ValueError, match="sep=;"):
        read("3,5\n1,25\n")
    assert read("sep=;\n3,5\n1,25\n").data.tolist() == [[3.5], [1.25]]
    assert read("gain\n3,5\n1,25\n").data.tolist() == [[3.5], [1.25]]
    assert read("a,b\n3,5\n1,25\n").data.tolist() == [[3, 5], [1, 25]]


def test_octave_text(read):
    matrix = "# name: {}\n# type: complex matrix\n# rows: 12\n# columns: 3\n{}\n\n"
    first, second = (
        matrix.format(name, table(data, lambda z: f"({z.real},{z.imag})", " "))
        for name, data in [("h", COMPLEX), ("g", 2 * COMPLEX)]
    )
    content = "# Created by Octave\n" + first + "# name: fs\n# type: scalar\n100\n\n" + second
    np.testing.assert_array_equal(read(content, variable="g").data, 2 * COMPLEX)
    with pytest.raises(ValueError, match="--variable"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table() + "0.5,O.7,0.1\n", r"'O.7' on line 13, column 2"),
        ("O.5,0.7,0.1\n" + table(), r"'O.5' on line 1, column 1"),
        (table() + "1,2,3,4\n" + table(), "4 values on line 13"),
        (table(cell=comma, delimiter=";") + "1.234;1;1\n", "'1.234' on line 13"),
        (table() + "1_0,1,1\n", "'1_0' on line 13"),
        (table() + "second run\n" + table(), "'second run' on line 13"),
        (table() + "__import__('os').getpid(),1,1\n", "line 13"),
        ("a (dB),b (dB),c (dB)\n" + table(), "decibels"),
        ("re1,im1,re2\n" + table(), "2 real and 1 imaginary"),
        ('a,"x\ny"\n1,2\n3,4\n5,x\n', "'x' on line 5"),
        (table(row='{cells},"[1.5, 2.5]"'), "both columns of numbers and a list"),
        ("a 1 (dBm)\tb 2 (dBm)\tc 3 (dBm)\n" + table(delimiter="\t"), "decibels in column 1"),
        ('[{"csi": [1.5, 2], "rssi": 40}, {"csi": [3, 4], "rssi": 41}]', "a JSON document"),
        ("a (dB),b,c\n" + table(), "not in all"),
        (table(row="{index},[{cells} ... 1]"), "list in a cell on line 1, but NumPy shortened"),
        (table(row="{index},[[{cells}],[{cells}]]"), "lists within the list"),
        ("t,abs,arg\n" + table(row="{index},[{cells}],[{cells}]"), "'abs' .*'arg' .*--variable"),
        ("a,b,c\n", "no table of numbers"),
        ("\n\n", "no table of numbers"),
        ("", "is empty"),
    ],
    ids=range(20),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_limits(read, monkeypatch):
    with pytest.raises(ValueError, match="columns on line 1"):
        read("1," * (text.MAX_COLUMNS + 1))
    monkeypatch.setattr(text, "MAX_LINES", 10)
    with pytest.raises(ValueError, match="over 10 lines"):
        read(table())


def test_columns_that_are_no_antennas_are_left_out(read):
    named = "t_sec,ant0,ant1,ant2,temperature\n" + table(row="1{time},{cells},21.5")
    np.testing.assert_array_equal(read(named).data, GAINS)
    rng = np.random.default_rng(2)
    long = np.column_stack([rng.exponential(size=200).cumsum(), rng.exponential(size=(200, 3))])
    np.testing.assert_array_equal(read(table(long)).data, long[:, 1:])


PARTS = "re1,im1,re2,im2,re3,im3\n"
VOLTS = "V,V,V,V,V,V\n"


@pytest.mark.parametrize(
    "header",
    [
        PARTS + VOLTS,
        PARTS + "[mV],[mV],[V],[V],(a.u.),-\n",
        PARTS + "ticks,ticks,ticks,ticks,ticks,ticks\n",
        "Run 7\n" + PARTS + VOLTS + "float,float,float,float,float,float\n",
        "# " + PARTS + VOLTS,
        "# " + PARTS + "# " + VOLTS,
        "rx1,,rx2,,rx3,\nI,Q,I,Q,I,Q\n" + VOLTS,
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_row_of_units_does_not_hide_the_names(read, header, delimiter):
    content = header + table(COMPLEX.view(float))
    np.testing.assert_array_equal(read(content.replace(",", delimiter)).data, COMPLEX)


def test_units_are_heeded_and_may_be_repeated(read):
    header = "a,b,c,d\nW,W,W,km\n"
    content = "".join(header + table(part, row="{cells},0.{index}") for part in np.split(GAINS, 2))
    np.testing.assert_array_equal(read(content).data, GAINS)
    assert read("rx1,rx2,rx3\nW,W,W\n" + table()).axes.antenna_axis == 1
    with pytest.raises(ValueError, match=r"decibels in column 1 \('a'\). Give --values db"):
        read("a,b,c\ndBm,dBm,dBm\n" + table())


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("distance_m,P1,P2,P3", 1),
        ("Distance [m],a,b,c", 1),
        ("Temperature (°C),left,middle,right", 1),
        ("snr_db,g_0,g_1,g_2", 1),
        ("cable (cm),a,b,c", 1),
        ("x_m,x1,x2,x3", 1),
        ("angle,P1,P2,P3", 1),
        ("Abstand,P1,P2,P3", 40),
    ],
)
def test_other_quantities_are_left_out_aloud(read, header, scale, caplog):
    data = np.column_stack([scale * GAINS[::-1, 0], GAINS])
    np.testing.assert_array_equal(read(f"{header}\n" + table(data)).data, GAINS)
    assert "ignored column 1" in caplog.text


@pytest.mark.parametrize(
    "header",
    ["main,aux1,aux2", "P,P.1,P.2", "a1,a2,b1", "x,y,z", "pos1,pos2,pos3", "v,w,m", "P,P,P"],
)
def test_antennas_with_odd_names_are_kept(read, header):
    np.testing.assert_array_equal(read(f"Gains in run 7,,\n{header}\n" + table()).data, GAINS)


def test_decibels_in_a_title_are_pointed_out(read, caplog):
    read("Received power in dB\n" + table())
    assert "mentions decibels" in caplog.text
