/* The Python module: it checks the arguments, picks the instructions, and runs a loop without the GIL. */
#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000 /* the stable ABI: one build serves Python 3.11 and all later ones */
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "interface.h"

static int has_avx2(void)
{
#ifdef WITH_AVX2
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

static const Loop *find(const char *name, int single, int avx2)
{
    const Loop *loop = single ? portable_float : portable_double;
#ifdef WITH_AVX2
    if (avx2 && has_avx2())
        loop = single ? avx2_float : avx2_double;
#endif
    while (loop->name && strcmp(loop->name, name))
        loop++;
    return loop->name ? loop : NULL;
}

static int is_of_kind(const Py_buffer *view, char kind, int single)
{
    const char *format = view->format + (view->format[0] == '='); /* NumPy's mark of an unaligned array */
    if (strlen(format) != 1)
        return 0;
    if (kind == 'i' || kind == 'l')
        return strchr("ilq", format[0]) && view->itemsize == (kind == 'i' ? 4 : 8);
    return format[0] == (kind == 'b' ? '?' : single ? 'f' : 'd');
}

/* Returns 0 with an exception set if the object does not fit its word of the signature. `lengths` holds the
   length of each axis letter met so far, plus 1. */
static int unpack(
    PyObject *object, const char *word, int single, ptrdiff_t *lengths, Py_buffer *view, Argument *argument)
{
    if (word[0] == 'n') {
        argument->number = PyFloat_AsDouble(object);
        return !PyErr_Occurred();
    }
    if (object == Py_None && word[1] == '?')
        return 1;
    int written = word[0] < 'a';
    if (PyObject_GetBuffer(object, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (written ? PyBUF_WRITABLE : 0)))
        return 0;
    if (!is_of_kind(view, written ? word[0] - 'A' + 'a' : word[0], single))
        return !!PyErr_Format(PyExc_TypeError, "expected an array of kind %c, got %s", word[0], view->format);
    int fits = view->ndim == (int)strcspn(word + 2, " ");
    for (int axis = 0; fits && axis < view->ndim; axis++) {
        ptrdiff_t *length = lengths + (word[2 + axis] - 'a');
        argument->shape[axis] = view->shape[axis];
        fits = !*length || *length == view->shape[axis] + 1;
        *length = view->shape[axis] + 1;
    }
    if (!fits)
        return !!PyErr_Format(PyExc_ValueError, "wrong shape for the first array of \"%s\"", word);
    argument->data = view->buf;
    if (!view->len || (uintptr_t)view->buf % view->itemsize == 0)
        return 1;
    if (written)
        return !!PyErr_Format(PyExc_ValueError, "an output array must be aligned");
    /* An array that came over a network may lie at an odd address. */
    argument->data = malloc(view->len);
    return argument->data ? !!memcpy(argument->data, view->buf, view->len) : !!PyErr_NoMemory();
}

static PyObject *run(PyObject *self, PyObject *call)
{
    const char *name;
    int single, avx2, unpacked = 1, status = DONE;
    PyObject *objects;
    if (!PyArg_ParseTuple(call, "sppO!", &name, &single, &avx2, &PyTuple_Type, &objects))
        return NULL;
    const Loop *loop = find(name, single, avx2);
    const char *words[MOST_ARGUMENTS];
    Py_ssize_t count = 0, given = PyTuple_Size(objects);
    for (const char *word = loop ? loop->signature : NULL; word; word = strchr(word, ' '))
        words[count++] = word += *word == ' ';
    if (!loop || count != given)
        return PyErr_Format(
            PyExc_TypeError, "no loop %s takes %zd arguments; install tnet again", name, given);

    Py_buffer views[MOST_ARGUMENTS] = {{0}};
    Argument arguments[MOST_ARGUMENTS] = {{0}};
    ptrdiff_t lengths['z' - 'a' + 1] = {0};
    for (Py_ssize_t k = 0; k < count && unpacked; k++)
        unpacked = unpack(PyTuple_GetItem(objects, k), words[k], single, lengths, &views[k], &arguments[k]);
    if (unpacked) {
        Py_BEGIN_ALLOW_THREADS
        status = loop->run(arguments);
        Py_END_ALLOW_THREADS
    }
    for (Py_ssize_t k = 0; k < count; k++) {
        if (arguments[k].data && arguments[k].data != views[k].buf)
            free(arguments[k].data);
        PyBuffer_Release(&views[k]);
    }

    if (!unpacked)
        return NULL;
    if (status == NO_MEMORY)
        return PyErr_NoMemory();
    if (status == WRONG_SHAPE)
        return PyErr_Format(PyExc_ValueError, "the shapes given to %s do not fit together", name);
    if (status == OUT_OF_RANGE)
        return PyErr_Format(PyExc_IndexError, "an index given to %s is out of range", name);
    return PyBool_FromLong(status == DONE);
}

static PyObject *instructions(PyObject *self, PyObject *unused)
{
    return PyUnicode_FromString(has_avx2() ? "avx2" : "portable");
}

static PyMethodDef methods[] = {
    {"run", run, METH_VARARGS,
     "run(name, single, avx2, arguments): False if a matrix is not positive definite."},
    {"instructions", instructions, METH_NOARGS, "The best set of instructions that this processor has."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "loops", "The compiled inner loops.", 0, methods};

PyMODINIT_FUNC PyInit_loops(void) { return PyModuleDef_Init(&module); }
