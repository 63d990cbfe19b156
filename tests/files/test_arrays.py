import io

import numpy as np
import pytest

from fairdraft.model.errors import InputError


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_an_array(read, tiers):
    data = npy(np.array([[0.5, np.nan, 0.75], [-np.inf, 4, 2]], np.float32, order="F"))
    assert tiers(read(data, "a.npy")) == {"1": ["3", "1"], "2": ["2", "3"]}
    assert read(data, "a.npy").rules.forbidden == {"2": ["1"]}
    assert read(data, "a.npy", transpose=True).values[2].tolist() == [0.75, 2]
    assert tiers(read(npy([[2, 1, 3]]), "a.npy", numbers="ranks")) == {"1": ["2", "1", "3"]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy([[2, 1, 3], [1, 2, 3]]), "--ranks"),
        (npy([[1.5, np.inf]]), "row 1, column 2: inf"),
        (npy([1, 2]), "must be agents x items"),
        (npy(np.array([[{}]])), "must be agents x items"),
        (npy([[5, 7]])[:-3], "cut short"),
        (npy([[5, 7]])[:30], "not a readable"),
        (npy([[5, 7]]).replace(b"(1, 2), }        ", b"(99999, 99999), }"), "more than the limit"),
    ],
)
def test_arrays_that_are_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data, "a.npy")
