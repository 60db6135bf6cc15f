import type { Shape } from '@fastify-conneg/model'
import { badSchemaError, reachableFrom, variantsOf, xmlHintsOf } from '@fastify-conneg/model/internal/schema'
import { simpleTypeOf } from '../datatypes/simple-type.js'
import { layoutOf } from './layout.js'
import { isSpaceSeparated, itemsOf } from './names.js'

const checked = new WeakSet<Shape>()

/** Throws if any part of a schema cannot be mapped to XML. */
export function checkMapping(root: Shape): void {
  if (checked.has(root)) return
  const shapes = [...reachableFrom(root)]
  // Without `xml` keywords, each property is an element with a unique name, so nothing can conflict.
  if (!shapes.some(({ keywords }) => keywords.xml)) return
  for (const shape of shapes) {
    const { isSpaceSeparated: isSpaceSeparatedList } = xmlHintsOf(shape)
    if (shape.kind === 'object') layoutOf(shape)
    simpleTypeOf(shape)
    const values =
      isSpaceSeparated(shape) && shape.kind === 'array' ? itemsOf(shape).flatMap(variantsOf) : [shape]
    if (isSpaceSeparatedList && values.some(({ kind }) => kind === 'object' || kind === 'array'))
      throw badSchemaError(
        'xml["x-list"] is for a list of scalars. Remove it, so that the values are elements.',
      )
  }
  checked.add(root)
}
