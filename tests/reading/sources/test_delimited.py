# ruff: noqa: E501  (a file on each line)
import pytest


@pytest.mark.parametrize(
    "text",
    [
        "Week\tBugs Hours | 1\t5 40 | 2 0\t32 | 3\t2\t38",
        "Figures of 2025, from 3 teams. | Kept by hand, as a rule. |  | Test week  Bugs found | ---------  ---------- |         1           5 |         2           0 |         3           2",
        "week        bugs | ----------- ----------- |           1           5 |           2           0 |           3           2 |  | (3 rows affected)",
        "Week\tBugs | 1\t5 | 2\t\t0 | 3\t\t2",
        " week|bugs | -----+---- |     1|   5 |     2|   0 |     3|   2 | (3 rows)",
        '"week" "bugs" | "1" 1 5 | "2" 2 0 | "3" 3 2',
        'Week,Note,Bugs | 1,"the \\"Pay\\", \\"Back\\" keys",5 | 2,,0 | 3,"a \\"b\\", c",2',
        'Week,Folder,Bugs | 1,"C:\\logs\\",5 | 2,"C:\\old\\",0 | 3,,2',
        "Week,Bugs | <the week's number>,<how many were found> | 1,5 | 2,0 | 3,2",
        "Week,Bugs | e.g. 7,Enter a number | 1,5 | 2,0 | 3,2",
        "Note,Week,Bugs | Total is wrong,1,5 | Cart total,2,0 | Max,3,2",
    ],
)  # fmt: skip
def test_awkward_texts_of_the_same_three_periods(read_text, text):
    data = read_text(text)
    assert (data.counts.tolist(), data.times.tolist()) == ([5, 0, 2], [1, 2, 3])
