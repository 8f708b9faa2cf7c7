"""Strongly connected classes of the standard part, for loops that cannot call csgraph."""

from dualdtype._core.kernels cimport Compressed, dense_entry, index_at, sparse_entry
from dualdtype._core.operator cimport transposed
from dualdtype._core.runtime cimport allocate, release
from dualdtype._core.stacks cimport NO_MEMORY, REDUCIBLE, SOLVED


cdef inline Py_ssize_t next_successor(
    const Dense *dense, const Compressed *sparse, Py_ssize_t state, Py_ssize_t *cursor
) noexcept nogil:
    """Advances `cursor` past the next edge out of `state`, and returns its end, or -1."""
    cdef Py_ssize_t start = 0, stop, at
    if sparse == NULL:
        for at in range(cursor[0], dense.columns):
            if dense_entry(dense, state, at).standard > 0:
                cursor[0] = at + 1
                return at
        return -1
    start = index_at(sparse.starts, sparse.wide_indices, state)
    stop = index_at(sparse.starts, sparse.wide_indices, state + 1)
    for at in range(start + cursor[0], stop):
        if sparse_entry(sparse, at).standard > 0:
            cursor[0] = at - start + 1
            return index_at(sparse.indices, sparse.wide_indices, at)
    return -1


cdef Py_ssize_t tarjan(
    const Dense *dense, const Compressed *sparse, Py_ssize_t n, Py_ssize_t *labels
) noexcept nogil:
    cdef Py_ssize_t *rank = <Py_ssize_t *>allocate(n, 5 * sizeof(Py_ssize_t))
    if rank == NULL:
        return -1
    cdef Py_ssize_t *low = rank + n
    cdef Py_ssize_t *cursor = rank + 2 * n
    cdef Py_ssize_t *path = rank + 3 * n
    cdef Py_ssize_t *pending = rank + 4 * n
    cdef Py_ssize_t root, state, successor, depth, visited = 0, waiting = 0, count = 0
    for state in range(n):
        rank[state], labels[state], cursor[state] = -1, -1, 0
    for root in range(n):
        path[0], depth = root, rank[root] < 0
        while depth:
            state = path[depth - 1]
            if rank[state] < 0:
                rank[state] = low[state] = visited
                pending[waiting] = state
                visited += 1
                waiting += 1
            successor = next_successor(dense, sparse, state, cursor + state)
            if successor < 0:
                depth -= 1
                if low[state] < rank[state]:
                    low[path[depth - 1]] = min(low[path[depth - 1]], low[state])
                    continue
                while labels[state] < 0:
                    waiting -= 1
                    labels[pending[waiting]] = count
                count += 1
            elif rank[successor] < 0:
                path[depth] = successor
                depth += 1
            elif labels[successor] < 0:
                low[state] = min(low[state], rank[successor])
    release(rank)
    return count


cdef bint reaches_all(const Dense *a, Py_ssize_t *states) noexcept nogil:
    """Looks only at states not yet reached, so a well-connected matrix is hardly read."""
    cdef Py_ssize_t k, expanded = 0, reached = 1, n = a.rows
    for k in range(n):
        states[k] = k
    while expanded < reached < n:
        for k in range(reached, n):
            if dense_entry(a, states[expanded], states[k]).standard > 0:
                states[k], states[reached] = states[reached], states[k]
                reached += 1
        expanded += 1
    return reached == n


cdef bint is_irreducible(const Dense *a, Py_ssize_t *scratch) noexcept nogil:
    cdef Dense reverse = transposed(a)
    return reaches_all(a, scratch) and reaches_all(&reverse, scratch)


cdef Py_ssize_t label_classes(const Dense *a, Py_ssize_t *labels) noexcept nogil:
    """Returns the number of classes, or -1 if memory runs out."""
    cdef Py_ssize_t state
    if not is_irreducible(a, labels):
        return tarjan(a, NULL, a.rows, labels)
    for state in range(a.rows):
        labels[state] = 0
    return 1


cdef Status check_irreducible(const Operator *a) noexcept nogil:
    cdef Py_ssize_t *labels = <Py_ssize_t *>allocate(a.rows, sizeof(Py_ssize_t))
    cdef Py_ssize_t count = -1
    if labels != NULL and a.is_sparse:
        count = tarjan(NULL, &a.sparse, a.rows, labels)
    elif labels != NULL:
        count = 1 if is_irreducible(&a.dense, labels) else 2
    release(labels)
    return NO_MEMORY if count < 0 else SOLVED if count == 1 else REDUCIBLE
