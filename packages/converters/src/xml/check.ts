import type { Shape } from '@fastify-conneg/model'
import { badMapping, hintsOf, reachableFrom, variantsOf } from '@fastify-conneg/model/internal'
import { layoutOf, rootField } from './layout.js'
import { isSpaced, itemsOf, makesNoNode } from './mapping.js'

const checked = new WeakSet<Shape>()

/** Throws if any part of a schema has no form in XML. */
export function checkMapping(root: Shape): void {
  if (checked.has(root)) return
  if (!rootField(root)) checkNodes([root], 'The root')
  for (const shape of reachableFrom(root)) {
    const { spaced } = hintsOf(shape)
    if (shape.kind === 'array') checkNodes(itemsOf(shape), "A list's item")
    if (shape.kind === 'object') {
      layoutOf(shape)
      checkNodes(
        shape.extras.map((extra) => extra.shape),
        "A record's value",
      )
    }
    const values = isSpaced(shape) && shape.kind === 'array' ? itemsOf(shape).flatMap(variantsOf) : [shape]
    if (spaced && values.some(({ kind }) => kind === 'object' || kind === 'array'))
      throw badMapping('xml["x-list"] is for a list of scalars. Remove it, so that the values are elements.')
  }
  checked.add(root)
}

function checkNodes(shapes: readonly Shape[], subject: string): void {
  if (shapes.flatMap(variantsOf).some(makesNoNode))
    throw badMapping(
      `${subject} has xml.nodeType "none", but needs an element of its own. Give it the nodeType "element" there.`,
    )
}
