"""Excel's side of the link for the VBA interpreter: xlwings' real DLL, and COM's variants as VBA lays them out."""

import ctypes
import itertools
from ctypes import byref, c_int32, c_uint, c_uint16, c_void_p
from decimal import Decimal

from pyopenvba.formula._values import ExcelError
from pyopenvba.interpreter import (
    EMPTY,
    MISSING,
    NOTHING,
    VBAArray,
    VBADate,
    VBAErrorValue,
    VBAInt,
    VBAObject,
    method,
)
from pyopenvba.interpreter._values import error

from tests.hosts.excel import simulated

VT_EMPTY, VT_NULL, VT_I4, VT_R8, VT_CY, VT_DATE, VT_BSTR = 0, 1, 3, 5, 6, 7, 8
VT_ERROR, VT_BOOL, VT_VARIANT = 10, 11, 12
VT_ARRAY, VT_BYREF = 0x2000 | VT_VARIANT, 0x4000
GET_IDS_OF_NAMES, INVOKE = 5, 6  # in IDispatch's table
ENGLISH, METHOD_OR_PROPERTY = 0x409, 3

automation = ctypes.WinDLL("oleaut32")
automation.SysAllocStringLen.restype = automation.SafeArrayCreate.restype = c_void_p


class _Content(ctypes.Union):
    _fields_ = (
        ("pointer", c_void_p),
        ("double", ctypes.c_double),
        ("long", c_int32),
        ("huge", ctypes.c_int64),
        ("record", c_void_p * 2),
    )


class Variant(ctypes.Structure):
    _anonymous_ = ("content",)
    _fields_ = (("kind", c_uint16), ("content", _Content))


class _Arguments(ctypes.Structure):
    _fields_ = (("values", c_void_p), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


class _Exception(ctypes.Structure):
    _fields_ = (("code", c_int32), ("source", c_void_p), ("description", c_void_p), ("rest", c_void_p * 5))


def _indices(bounds):
    for at in itertools.product(*(range(low, high + 1) for low, high in bounds)):
        yield at, (c_int32 * len(at))(*at)


def _array(value):
    sizes = [number for low, high in value.bounds for number in (high - low + 1, low)]
    array = automation.SafeArrayCreate(VT_VARIANT, len(value.bounds), (c_int32 * len(sizes))(*sizes))
    for at, index in _indices(value.bounds):
        item = to_variant(value.get(list(at)))
        assert automation.SafeArrayPutElement(c_void_p(array), index, byref(item)) == 0
        automation.VariantClear(byref(item))
    return array


def to_variant(value):
    def variant(kind, **content):
        return Variant(kind, _Content(**content))

    if isinstance(value, list):
        value = simulated.to_vba(value)
    if isinstance(value, VBAArray):
        return variant(VT_ARRAY, pointer=_array(value))
    if isinstance(value, str):
        data = value.encode("utf-16-le")
        return variant(VT_BSTR, pointer=automation.SysAllocStringLen(data, len(data) // 2))
    if value is MISSING or isinstance(value, VBAErrorValue | ExcelError):
        return variant(VT_ERROR, long=simulated.to_python(value))
    if isinstance(value, bool):
        return variant(VT_BOOL, long=-value)
    if isinstance(value, VBADate):
        return variant(VT_DATE, double=value.serial)
    if isinstance(value, VBAInt):
        return variant(VT_I4, long=int(value))
    if isinstance(value, Decimal):
        return variant(VT_CY, huge=int(value * 10_000))
    return variant(VT_EMPTY) if value is EMPTY else variant(VT_R8, double=value)


def _text(pointer):
    return ctypes.wstring_at(pointer, automation.SysStringLen(c_void_p(pointer))) if pointer else ""


def taken(variant):
    """Its value, after which it is cleared. A kind that the add-in does not expect is a KeyError."""
    if variant.kind == VT_ARRAY:
        array, bounds = c_void_p(variant.pointer), []
        for dimension in range(1, automation.SafeArrayGetDim(array) + 1):
            low, high = c_int32(), c_int32()
            automation.SafeArrayGetLBound(array, dimension, byref(low))
            automation.SafeArrayGetUBound(array, dimension, byref(high))
            bounds.append((low.value, high.value))
        value = VBAArray(bounds)
        for at, index in _indices(bounds):
            item = Variant()
            assert automation.SafeArrayGetElement(array, index, byref(item)) == 0
            value.set(list(at), taken(item))
    else:
        value = {
            VT_EMPTY: lambda: EMPTY,
            VT_NULL: lambda: EMPTY,
            VT_R8: lambda: variant.double,
            VT_DATE: lambda: VBADate(variant.double),
            VT_BSTR: lambda: _text(variant.pointer),
            VT_BOOL: lambda: bool(variant.long & 0xFFFF),
        }[variant.kind]()
    automation.VariantClear(byref(variant))
    return value


class Python(VBAObject):
    """The object that the DLL hands out, called as late-bound VBA calls it."""

    def __init__(self, pointer):
        self._pointer = c_void_p(pointer)

    def _dispatch(self, slot, *args):
        table = ctypes.cast(self._pointer, ctypes.POINTER(ctypes.POINTER(c_void_p)))[0]
        return ctypes.WINFUNCTYPE(c_int32, *[c_void_p] * (1 + len(args)))(table[slot])(self._pointer, *args)

    @method
    def CallUDF(self, module, name, args):
        no_interface, member, problem, result = (ctypes.c_byte * 16)(), c_int32(), _Exception(), Variant()
        held = [to_variant(value) for value in (args, name, module)]
        sent = (Variant * 3)(
            *(Variant(VT_BYREF | VT_VARIANT, _Content(ctypes.addressof(item))) for item in held)
        )
        names, arguments = (ctypes.c_wchar_p * 1)("CallUDF"), _Arguments(ctypes.addressof(sent), None, 3, 0)
        status = self._dispatch(GET_IDS_OF_NAMES, no_interface, names, 1, ENGLISH, byref(member))
        if not status:
            outcome = byref(result), byref(problem), byref(c_uint())
            status = self._dispatch(
                INVOKE, member.value, no_interface, ENGLISH, METHOD_OR_PROPERTY, byref(arguments), *outcome
            )
        for item in held:
            automation.VariantClear(byref(item))
        if status:
            print(f"{name}: COM error {status & 0xFFFFFFFF:#x} {_text(problem.description)}")
            raise error(440, _text(problem.description))
        return taken(result)


class Excel(simulated.Excel):
    def __init__(self, addin, user):
        super().__init__(addin, None, user)
        ctypes.windll.ole32.CoInitialize(None)

    def load_dll(self, path):
        """The interpreter compiles the VBA as 64-bit."""
        if exists := super().load_dll(path):
            self.dll = ctypes.WinDLL(path)
        return exists

    def activate(self, command, mode):
        self.commands.add(command)
        server = Variant()
        for stream in (-10, -11, -12):
            ctypes.windll.kernel32.SetStdHandle(stream, None)  # Excel has no console
        if self.dll.XLPyDLLActivateAuto(byref(server), command.encode("mbcs"), int(mode)):
            raise error(440, taken(server))
        return Python(server.pointer) if server.pointer else NOTHING
