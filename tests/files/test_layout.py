import pytest

pytestmark = pytest.mark.filterwarnings("ignore:.*(as the header|has no name)")

CELLS = {"a": ["1", "3"], "b": ["x", "z"], "y": ["2", None]}


@pytest.mark.parametrize(
    "text",
    [
        "a;b;y\n1;x;2\n3;z;",
        "a\tb\ty\n1\tx\t2\n3\tz\t\n",
        "a|b|y\n1|x|2\n3|z|\n",
        "sep=:\na:b:y\n1:x:2\n3:z:\n",
        '"a","b","y"\n"1","x","2"\n"3","z",""\n',
        'a , b, y\n 1, "x" , 2\n3, z, \n',
        "\n\na,b,y\n\n1,x,2\n   \n,,\n3,z,\n,,\n\n",
        "a,b,y,\n1,x,2,\n3,z,,\n",
        "a,b,y\n1,x,2,\n3,z,,\n",
        "a,b,y,\n1,x,2\n3,z,\n",
        ",a,b,y\n0,1,x,2\n1,3,z,\n",
        "Report\na,b,y\n1,x,2\n3,z,\n",
        "Report,,\n,,\na,b,y\n1,x,2\n3,z,\n",
        "Report, May 2024\n\na;b;y\n1;x;2\n3;z;\n",
        "Exported,today\nBy,me\na,b,y\n1,x,2\n3,z,\n",
        "# one, two, three, four\na,b,y\n1,x,2\n3,z,\n",
        "Group,,Result\na,b,y\n1,x,2\n3,z,\n",
    ],
)
@pytest.mark.parametrize("target", [None, "Y"])
def test_the_table_is_found_in_the_file(read, text, target):
    assert read(text, target=target) == CELLS


def test_a_title_longer_than_the_table_is_skipped(read):
    text = "Sales\nOf May\nBy shop\nAll regions\n\na;b;y\n1;x;2\n3;z;\n"
    assert read(text, target="y") == CELLS


def test_skipping_a_title_is_reported(read):
    with pytest.warns(UserWarning, match="took line 3 as the header"):
        read("Report\n\na,b\n1,2\n")


def test_the_target_tells_a_wordy_title_from_the_header(read):
    assert read("Sales, north, May, 2024\na,b,y\n1,x,2\n3,z,\n", target="y") == CELLS


def test_decimal_commas_are_not_taken_for_separators(read):
    assert read("a;b\n1,5;2,5\n3,5;4,5\n") == {"a": ["1,5", "3,5"], "b": ["2,5", "4,5"]}


def test_one_column_is_a_table(read):
    assert read("tags\nx\ny;z\nw\n") == {"tags": ["x", "y;z", "w"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\n,,\n", "is empty"),
        ('a,"b\n1,2\n3,4\n', "a quote .* in the header"),
        ("a,b,a\n1,2,3\n", "line 1: the header has 'a' 2 times"),
        ("a,b\n1,2,3\n4,5,6\n", "line 2: found 3 cells, but the header on line 1 has 2"),
        ("a,b,c\n1,2\n4,5\n", "line 2: found 2 cells"),
        ("a,b,c\nr,s,t,u\nv,w,x,y\n", "line 2: found 4 cells"),
    ],
)
def test_a_table_without_a_fitting_header_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_header_of_numbers_is_reported(read):
    with pytest.warns(UserWarning, match="add --no-header"):
        read("5.1,3.5\n4.9,3.0\n")


def test_the_header_of_a_joined_file_is_no_row(read):
    with pytest.warns(UserWarning, match="comes again, on line 3"):
        assert read("id,y\n1,2\n\ufeffid,y\n3,4\n") == {"id": ["1", "3"], "y": ["2", "4"]}
    assert read("a,b\na,b\n") == {"a": ["a"], "b": ["b"]}
