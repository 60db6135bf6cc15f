import type { ArrayShape, Shape } from '@fastify-conneg/model'
import { hintsOf, variantsOf } from '@fastify-conneg/model/internal'
import { breachOfPick, shapeForName, type Picked } from '../choices.js'
import { holdsQNames } from '../datatypes/simple-type.js'
import { holdsScalars, isMixed, isOnlyNull, isSpaced } from '../mapping.js'
import { isStrict } from '../strict/layout.js'
import { handOver } from './characters.js'
import type { Content } from './input.js'
import { objectContent } from './objects.js'
import { scalarContent } from './scalars.js'
import { readUntyped } from './untyped.js'

const contents = new WeakMap<Shape, Content>()

/**
 * Returns the function that reads elements of this shape. It is `fallBack` if only the generic reader supports the
 * shape.
 */
export function contentOf(shape: Picked): Content {
  let content = contents.get(shape)
  if (!content) contents.set(shape, (content = heldToPick(shape, unchecked(shape))))
  return content
}

function unchecked(shape: Shape): Content {
  if (isStrict(shape) || holdsQNames(shape)) return handOver
  if (holdsScalars(shape)) return scalarContent(shape)
  const [variant, ...others] = variantsOf(shape).filter((each) => !isOnlyNull(each))
  if (others.length > 0) return handOver
  if (variant?.kind === 'object') return whenMet(() => objectContent(variant, contentOf))
  if (variant?.kind !== 'array') return (input, depth) => readUntyped(input, depth)
  return isSpaced(variant) ? scalarContent(variant) : listContent(variant)
}

/**
 * Creates a reader at its first use, because a schema may be recursive or have far more parts than its documents use.
 */
function whenMet(create: () => Content): Content {
  let content: Content | undefined
  return (input, depth) => (content ??= create())(input, depth)
}

function heldToPick(shape: Picked, content: Content): Content {
  const { ruledOut } = shape
  if (!ruledOut) return content
  return (input, depth) => {
    const value = content(input, depth)
    return breachOfPick(value, shape, ruledOut, input.breaches) ? handOver() : value
  }
}

function listContent(shape: ArrayShape): Content {
  const { items: item, tuple } = shape
  if (!item || tuple.length > 0 || isMixed(shape)) return handOver
  const takesAnyName = item.kind !== 'union' && hintsOf(item).name === undefined
  return (input, depth) => {
    const items: unknown[] = []
    if (input.isEmpty) return items
    input.descend(depth)
    const list = { local: takesAnyName ? '' : input.localOf(input), isMixed: false }
    let content = takesAnyName ? contentOf(item) : undefined
    let previous = { local: '', uri: '' }
    while (input.child()) {
      const local = takesAnyName ? '' : input.localOf(input)
      if (!takesAnyName && (local !== previous.local || input.uri !== previous.uri)) {
        previous = { local, uri: input.uri }
        content = contentOf(shapeForName(item, previous, list) ?? handOver())
      }
      const value = input.element(content!, depth + 1)
      items.push(value === undefined ? '' : value)
    }
    return items
  }
}
