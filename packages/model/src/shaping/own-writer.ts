import { isDecimal } from '../formats/decimals.js'
import { isObject, reachableFrom } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'

const known = new WeakMap<Shape, boolean>()

const isFromXsd = ({ keywords: { xml } }: Shape) => isObject(xml) && xml['x-content'] !== undefined

/**
 * Whether the suite writes a schema's JSON even on a route without `produces`. Fastify's serializer cannot write a decimal,
 * and compiling it never ends for the schema of a large XSD.
 */
export function needsOwnWriter(root: Shape): boolean {
  if (!known.has(root))
    known.set(
      root,
      [...reachableFrom(root)].some((shape) => isDecimal(shape) || isFromXsd(shape)),
    )
  return known.get(root)!
}
