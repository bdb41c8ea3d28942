"""Our own netCDF files are the ones that xarray writes and reads."""

import io

import numpy as np
import pytest
import xarray as xr

from thermoforge.results import netcdf

DATA = xr.Dataset(
    {
        "field": (("time", "node"), np.array([[1.5, np.nan]] * 3, "f4"), {"at": [0.1, 2, 3]}),
        "square": (("node", "corner"), np.eye(2, dtype=np.int16), {"name": "", "units": "°C"}),
        "passed": ("time", [True, False, True]),
        "note": ("steel", np.array(["первый", ""], object)),
        "single": ((), 7.25),
        "nothing": ("empty", np.empty(0)),
    },
    {
        "time": ("time", [0.0, 1.0, 2.5], {"units": "s"}),
        "steel": np.array(["45", "40Kh"], object),
        "hours": ("time", [0.0, 0.1, 0.2]),
    },
    {"format": 2, "kind": "heating"},
)


def by_xarray(raw):
    return xr.load_dataset(io.BytesIO(raw), engine="h5netcdf", decode_timedelta=False)


@pytest.mark.parametrize("read", [netcdf.from_bytes, by_xarray])
@pytest.mark.parametrize("write", [netcdf.to_bytes, lambda data: data.to_netcdf(engine="h5netcdf")])
def test_a_dataset_comes_back_whole(write, read):
    found = read(bytes(write(DATA)))
    xr.testing.assert_identical(found, DATA)
    assert [*found.data_vars] == [*DATA.data_vars]
    assert [found[name].dtype for name in ("field", "square", "passed")] == ["f4", "i2", "?"]
