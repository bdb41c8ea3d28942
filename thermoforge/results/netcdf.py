"""Writes a dataset as a netCDF-4 file, and reads such a file back, directly with h5py.

xarray's own way takes 4 ms for each variable, which is longer than a small case takes to solve.
netCDF-4 is HDF5 in which each dimension is a *dimension scale*: its coordinate variable, or else an
empty placeholder. Each variable lists its dimensions' numbers in ``_Netcdf4Coordinates``.
"""

import io
from typing import Any

import h5py
import numpy as np
import xarray as xr

_PLACEHOLDER = "This is a netCDF dimension but not a netCDF variable."
_DIMENSION_NUMBER = "_Netcdf4Dimid"
_DIMENSION_NUMBERS = "_Netcdf4Coordinates"
_STRUCTURE = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties"}
_STRUCTURE |= {_DIMENSION_NUMBER, _DIMENSION_NUMBERS}


def to_bytes(data: xr.Dataset) -> bytes:
    """The file, for variables of numbers, booleans or text."""
    buffer = io.BytesIO()
    dimensions = [*map(str, data.sizes)]
    with h5py.File(buffer, "w", track_order=True) as file:
        file.attrs.update(data.attrs)
        if others := [str(name) for name in data.coords if name not in data.sizes]:
            file.attrs["coordinates"] = " ".join(others)
        stored = {
            name: _write(file, str(name), variable) for name, variable in data.variables.items()
        }
        scales = []
        for number, name in enumerate(dimensions):
            if name in stored:
                scale = stored[name]
                scale.make_scale(name)
            else:
                scale = file.create_dataset(name, (data.sizes[name],), ">f4", track_order=True)
                scale.make_scale(f"{_PLACEHOLDER}{len(scale):10}")
            scale.attrs[_DIMENSION_NUMBER] = np.int32(number)
            scales.append(scale)
        for key, variable in data.variables.items():
            numbers = [dimensions.index(str(name)) for name in variable.dims]
            if numbers:
                stored[key].attrs[_DIMENSION_NUMBERS] = np.array(numbers, np.int32)
            for axis, number in enumerate(() if key in data.sizes else numbers):
                h5py.h5ds.attach_scale(stored[key].id, scales[number].id, axis)
    return buffer.getvalue()


def _write(file: h5py.File, name: str, variable: xr.Variable) -> h5py.Dataset:
    values = variable.to_numpy()
    attributes = dict(variable.attrs)
    if values.dtype.kind in "OU":
        values = values.astype(object).astype(h5py.string_dtype())
    elif values.dtype.kind == "b":  # netCDF has no such type; this is xarray's convention
        values = values.astype(np.int8)
        attributes["dtype"] = "bool"
    dataset = file.create_dataset(name, data=values, track_order=True)
    dataset.attrs.update(attributes)
    return dataset


def from_bytes(raw: bytes) -> xr.Dataset:
    """The dataset of a file that this package wrote. Another program's needs xarray's reader."""
    with h5py.File(io.BytesIO(raw)) as file:
        stored = dict(file.items())
        dimension_of = {
            int(each.attrs[_DIMENSION_NUMBER]): name
            for name, each in stored.items()
            if each.is_scale
        }
        variables = {
            name: _read(each, dimension_of)
            for name, each in stored.items()
            if not (each.is_scale and each.attrs["NAME"].startswith(_PLACEHOLDER.encode()))
        }
        attributes = _attributes(file)
    coordinates = attributes.pop("coordinates", "").split()
    for variable in variables.values():  # where earlier releases named them
        coordinates += variable.attrs.pop("coordinates", "").split()
    return xr.Dataset(variables, attrs=attributes).set_coords(coordinates)


def _read(dataset: h5py.Dataset, dimension_of: dict[int, str]) -> xr.Variable:
    numbers = dataset.attrs[_DIMENSION_NUMBERS] if dataset.ndim else ()
    attributes = _attributes(dataset)
    attributes.pop("_FillValue", None)  # earlier releases stored it, and it is always NaN
    values = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
    if attributes.pop("dtype", None) == "bool":
        values = values.astype(bool)
    return xr.Variable([dimension_of[number] for number in numbers], values, attributes)


def _attributes(holder: Any) -> dict[str, Any]:
    """netCDF does not tell an array of one value from the value."""
    attributes = holder.attrs
    values = {name: attributes[name] for name in attributes if name not in _STRUCTURE}
    return {name: each[0] if np.shape(each) == (1,) else each for name, each in values.items()}
