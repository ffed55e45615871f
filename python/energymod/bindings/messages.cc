// SPDX-License-Identifier: GPL-3.0-or-later
// Writes values in the form in which GNU Radio serialises PMTs, with its big-endian numbers.
#include <cstring>
#include <string_view>

#include "arrays.h"

namespace gr::energymod {
namespace {

// The tags of pmt_serial_tags.h.
enum Tag : char {
    kTrue,
    kFalse,
    kSymbol,
    kDouble = 4,
    kNull = 6,
    kPair,
    kDict = 9,
    kVector,
    kInt64 = 13
};
enum Element : char { kU8 = 0, kF32 = 8, kF64 };

template <class Bits, class T>
void put(std::string& out, T value) {
    static_assert(sizeof(Bits) == sizeof(T));
    Bits bits;
    std::memcpy(&bits, &value, sizeof bits);
    for (size_t byte = sizeof bits; byte-- > 0;) out += static_cast<char>(bits >> 8 * byte);
}

template <class Bits, class T>
bool put_vector(std::string& out, py::handle value, Element element) {
    if (!py::isinstance<py::array_t<T, 0>>(value)) return false;
    const auto values = py::reinterpret_borrow<py::array>(value);
    if (values.ndim() != 1) return false;
    out += {kVector, element};
    put<uint32_t>(out, static_cast<uint32_t>(values.size()));
    out += '\0';  // No padding follows.
    const char* at = static_cast<const char*>(values.data());
    for (py::ssize_t left = values.size(), stride = values.strides(0); left > 0;
         --left, at += stride) {
        T each;
        std::memcpy(&each, at, sizeof each);
        put<Bits>(out, each);
    }
    return true;
}

void put_value(std::string& out, py::handle value, const py::function& other) {
    if (PyFloat_Check(value.ptr())) {
        put<uint64_t>(out += kDouble, PyFloat_AS_DOUBLE(value.ptr()));
    } else if (PyBool_Check(value.ptr())) {
        out += value.ptr() == Py_True ? kTrue : kFalse;
    } else if (PyLong_Check(value.ptr())) {
        put<uint64_t>(out += kInt64, value.cast<int64_t>());
    } else if (!put_vector<uint32_t, float>(out, value, kF32) &&
               !put_vector<uint64_t, double>(out, value, kF64) &&
               !put_vector<uint8_t, uint8_t>(out, value, kU8)) {
        out += other(value).cast<std::string>();
    }
}

// The pair of a dictionary and a vector. `other` serialises the values that are neither numbers nor
// vectors of bytes or floats.
py::bytes pdu(const py::dict& fields, py::handle values, const py::function& other) {
    std::string out(1, kPair);
    out.reserve(1024);
    for (const auto& [key, value] : fields) {
        const auto name = key.cast<std::string_view>();
        put<uint16_t>(out += {kDict, kPair, kSymbol}, static_cast<uint16_t>(name.size()));
        put_value(out += name, value, other);
    }
    put_value(out += kNull, values, other);
    return out;
}

}  // namespace

PYBIND11_MODULE(messages, module) { module.def("pdu", pdu); }

}  // namespace gr::energymod
