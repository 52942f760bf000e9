from concurrent.futures import ThreadPoolExecutor

import pytest

from furl import InputError
from furl.reading import name_lists
from furlscope.ignore_list import IGNORE_LIST, names_to_ignore, set_ignored


def test_names_go_on_once_and_come_off(tmp_path):
    assert names_to_ignore(tmp_path) == []
    for name in ("35", "Zoë, *Ltd*", "35", "a\u2028b"):
        set_ignored(tmp_path, name, True)
    assert (tmp_path / IGNORE_LIST).read_bytes() == "35\nZoë, *Ltd*\na\u2028b\n".encode()
    for name in ("35", "never there"):
        set_ignored(tmp_path, name, False)
    assert names_to_ignore(tmp_path) == ["Zoë, *Ltd*", "a\u2028b"]


def test_the_command_line_reads_the_same_names(tmp_path):
    names = ["007", "Lee, Ann", '"Ace"', 'the "Ace"', "#1", "Zoë"]
    for name in names:
        set_ignored(tmp_path, name, True)
    assert names_to_ignore(tmp_path) == names
    assert list(name_lists.names_to_ignore(tmp_path / IGNORE_LIST)) == names


def test_writers_at_the_same_time_lose_nothing(tmp_path):
    names = [str(number) for number in range(24)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda name: set_ignored(tmp_path, name, True), names))
    assert sorted(names_to_ignore(tmp_path)) == sorted(names)


@pytest.mark.parametrize("name", ["a\nb", "a\rb", " "])
def test_a_name_that_is_no_line_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="one name a line"):
        set_ignored(tmp_path, name, True)


def test_a_list_that_was_edited_by_hand(tmp_path):
    (tmp_path / IGNORE_LIST).write_bytes(b"\xef\xbb\xbfa\r\n\r\nb")
    assert names_to_ignore(tmp_path) == ["a", "b"]
    (tmp_path / IGNORE_LIST).write_bytes(b"Zo\xeb\n")
    with pytest.raises(InputError, match="UTF-8"):
        names_to_ignore(tmp_path)
