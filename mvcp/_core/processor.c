/* Tells Python whether this processor can run the modules beside this one. setup.py sets
 * BUILT_FOR_AVX2. */
#include <Python.h>

#include "platform/processor.h"

static PyObject *suits_build(PyObject *module, PyObject *nothing) {
    (void)module, (void)nothing;
    return PyBool_FromLong(!BUILT_FOR_AVX2 || mvcp_has_avx2());
}

PyMODINIT_FUNC PyInit_processor(void) {
    static PyMethodDef methods[] = {{"suits_build", suits_build, METH_NOARGS, NULL}, {0}};
    static PyModuleDef module = {PyModuleDef_HEAD_INIT, "processor", .m_methods = methods};
    return PyModuleDef_Init(&module);
}
