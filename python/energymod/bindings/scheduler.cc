// SPDX-License-Identifier: GPL-3.0-or-later
// Cuts what each call from GNU Radio's scheduler into a Python block costs.
#include <vector>

#include "arrays.h"

namespace gr::energymod {

// The scheduler's buffer pointers, which arrive as capsules, as arrays of `count` items.
static py::list buffer_views(const py::list& capsules, size_t count, const py::list& layouts) {
    require(capsules.size() <= layouts.size(), "every port must have a layout");
    py::list views;
    for (size_t port = 0; port < capsules.size(); ++port) {
        const auto layout = layouts[port].cast<py::tuple>();
        const auto capsule = capsules[port].cast<py::capsule>();
        std::vector<size_t> shape{count};
        if (const auto width = layout[1].cast<size_t>()) shape.push_back(width);
        views.append(py::array(layout[0].cast<py::dtype>(), shape, capsule.get_pointer(), capsule));
    }
    return views;
}

PYBIND11_MODULE(scheduler, module) {
    module.def("buffer_views", buffer_views);
    // Python makes and frees a state for a foreign thread on every call, unless one is held.
    module.def("hold_thread_state", [] { PyGILState_Ensure(); });
    module.def("release_thread_state", [] { PyGILState_Release(PyGILState_LOCKED); });
}

}  // namespace gr::energymod
