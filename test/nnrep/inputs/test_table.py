import pytest

from nnrep.inputs.sheet import read_sheet
from nnrep.inputs.table import table_of
from nnrep_core.errors import InputError

_BODY = "0.5,-1.25,300\n1.5,2e-3,4\n"
_CLEAN = f"time,angle,velocity\n{_BODY}"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return table_of(read_sheet(path))

    return read


@pytest.mark.parametrize(
    "saved",
    [
        *(_CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le")),
        *(_CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        *(_CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", " , ", "  ")),
        _CLEAN.replace(",", ";").replace(".", ","),
        _CLEAN.upper().replace("-1", "\u22121"),
        '"time","angle","velocity"\n"0,5","-1,25","300"\n"1,5","2e-3","4"',
        f"Walk 3 on the level\n\n{_CLEAN}# the end\n",
        f"sep=,\n{_CLEAN}",
        f"# {_CLEAN}",
        ",time,angle,velocity\n,0.5,-1.25,300\n,1.5,2e-3,4",
        "time;note;angle;velocity;more\n0,5;tripped, once;-1,25;300\n1,5;;2e-3;4;fine",
        _CLEAN.replace("300\n", "300\ntime,angle,velocity\n"),
    ],
)
def test_a_table_as_people_save_it_gives_the_same_numbers(read, saved):
    table = read(saved)
    assert table.values.tolist() == [[0.5, -1.25, 300], [1.5, 0.002, 4]]
    assert table.header == ("time", "angle", "velocity")


def test_the_first_row_of_numbers_is_no_header(read):
    assert (read(_BODY).header, read(_BODY).lines) == (None, (1, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (_CLEAN + "2.5,3", "line 4: has 2 values, but line 2 has 3"),
        (_CLEAN + "\n2.5,,1", "line 5, column 2: '' is not a finite number"),
        ("nan,1,2\n" + _BODY, "line 1, column 1: 'nan'"),
        ("n/a,1,2\n" + _BODY, "line 1, column 1: 'n/a'"),
        ("#DIV/0!,1,2\n" + _BODY, "line 1, column 1: '#DIV/0!'"),
        (_CLEAN + "#N/A,#N/A,#N/A", "line 4, column 1: '#N/A'"),
        ("1,234;5\n", "decimals or thousands"),
        ("1.234,5;6,5\n", "one decimal mark"),
        ("time,angle\n", "no row of numbers"),
        (b"PK\x03\x04\x14\0\x06\0" + b"\xff" * 40, "not a text file"),
    ],
)
def test_what_is_broken_or_ambiguous_is_refused_by_cause(read, text, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(text)
