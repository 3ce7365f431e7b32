"""Many named arrays that kernels pass to each other as one pointer.

A named tuple of arrays is copied field by field into every call, which makes a large one slow to compile and to pass.
"""

import hashlib
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

from meanopt._jit.decorators import JIT_ENABLED
from meanopt._jit.intrinsics import array_at, to_words


class _BundleType(types.Type):
    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        super().__init__(f"Bundle{hashlib.blake2b(repr(fields).encode(), digest_size=8).hexdigest()}")


register_model(_BundleType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:
        return dict(bundle.fields).get(name)


@lower_getattr_generic(_BundleType)
def _field(context: Any, builder: Any, bundle: _BundleType, pointer: Any, name: str) -> Any:
    index = [field for field, _ in bundle.fields].index(name)
    kind, at = bundle.fields[index][1], sum(1 + kind.ndim for _, kind in bundle.fields[:index])
    words = builder.bitcast(pointer, cgutils.intp_t.as_pointer())
    data, *shape = loads = [builder.load(cgutils.gep(builder, words, at + k)) for k in range(1 + kind.ndim)]
    for load in loads:
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return array_at(context, builder, kind, data, shape)


@unbox(_BundleType)
def _pointer(bundle: _BundleType, instance: Any, api: Any) -> Any:
    number = api.pyapi.object_getattr_string(instance, "_address")
    pointer = api.pyapi.long_as_voidptr(number)
    api.pyapi.decref(number)
    return NativeValue(pointer)


class Bundle:
    """A subclass lists its arrays as annotations. They are C arrays, and are never replaced."""

    def __init__(self, **arrays: Any) -> None:
        vars(self).update(fields := {name: arrays[name] for name in type(self).__annotations__})
        if JIT_ENABLED:
            assert all(array.flags.c_contiguous for array in fields.values())
            self._words = np.array(to_words(list(fields.values())), np.int64)
            self._address = self._words.ctypes.data
            kinds = ((name, numba.typeof(array).copy(layout="C")) for name, array in fields.items())
            self._numba_type_ = _BundleType(tuple(kinds))
