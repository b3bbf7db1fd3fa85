"""The innermost loop of a variogram, written for the processor's vector registers.

Numba does not vectorise a short loop over fields inside a long loop over pairs, and the plain
loop takes several times as long. LLVM splits these vectors to fit any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: How many fields are summed at once.
LANES = 16


@intrinsic
def sum_squared_differences(
    _typing: Any, values: Any, pairs: Any, squares: Any, counts: Any
) -> Any:
    """For contiguous arrays, with `values` of shape (site, LANES) in double precision:

    difference = values[pairs[:, 0]] - values[pairs[:, 1]]
    squares[:] = nansum(difference**2, axis=0)
    counts[:] = sum(~isnan(difference), axis=0)
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table, sites, *outputs = (
            context.make_array(kind)(context, builder, argument)
            for kind, argument in zip(signature.args, arguments, strict=True)
        )
        vector = ir.VectorType(ir.DoubleType(), LANES)
        zeros, ones = ir.Constant(vector, [0.0] * LANES), ir.Constant(vector, [1.0] * LANES)
        totals = [cgutils.alloca_once(builder, vector) for _ in outputs]
        for total in totals:
            builder.store(zeros, total)

        def row(position: Any) -> Any:
            site = builder.zext(builder.load(builder.gep(sites.data, [position])), position.type)
            rows = builder.bitcast(table.data, vector.as_pointer())
            return builder.load(builder.gep(rows, [site]), align=8)

        zero, one, two = (ir.Constant(sites.nitems.type, number) for number in range(3))
        with cgutils.for_range_slice(builder, zero, sites.nitems, two) as (position, _):
            difference = builder.fsub(row(position), row(builder.add(position, one)))
            present = builder.fcmp_ordered("ord", difference, difference)
            terms = builder.fmul(difference, difference), ones
            for total, term in zip(totals, terms, strict=True):
                before = builder.load(total)
                builder.store(builder.select(present, builder.fadd(before, term), before), total)
        for total, output in zip(totals, outputs, strict=True):
            target = builder.bitcast(output.data, vector.as_pointer())
            builder.store(builder.load(total), target, align=8)

    return types.void(values, pairs, squares, counts), generate
