import type { ArrayShape, Shape } from '@fastify-conneg/model'
import { variantsOf, xmlHintsOf } from '@fastify-conneg/model/internal/schema'
import { holdsQNames } from '../../datatypes/simple-type.js'
import { holdsScalars, isMixedContent, isOnlyNull, isSpaceSeparated } from '../../mapping/names.js'
import { shapeForName, violationOfSelected, type NarrowedShape } from '../branch-selection.js'
import { hasXsdContent } from '../xsd-content/layout.js'
import type { ContentReader } from './input.js'
import { objectReader } from './objects.js'
import { scalarReader } from './scalars.js'
import { fallBack } from './text-reader.js'
import { readUntyped } from './untyped.js'

const contentReaders = new WeakMap<Shape, ContentReader>()

/**
 * Returns the function that reads elements of this shape. It is `fallBack` if only the generic reader supports the
 * shape.
 */
export function contentReaderOf(shape: NarrowedShape): ContentReader {
  let readContent = contentReaders.get(shape)
  if (!readContent)
    contentReaders.set(shape, (readContent = withBranchCheck(shape, createContentReader(shape))))
  return readContent
}

function createContentReader(shape: Shape): ContentReader {
  if (hasXsdContent(shape) || holdsQNames(shape)) return fallBack
  if (holdsScalars(shape)) return scalarReader(shape)
  const [variant, ...others] = variantsOf(shape).filter((each) => !isOnlyNull(each))
  if (others.length > 0) return fallBack
  if (variant?.kind === 'object') return createOnFirstUse(() => objectReader(variant, contentReaderOf))
  if (variant?.kind !== 'array') return (input, depth) => readUntyped(input, depth)
  return isSpaceSeparated(variant) ? scalarReader(variant) : listReader(variant)
}

/**
 * Creates a reader at its first use, because a schema may be recursive or have far more parts than its documents use.
 */
function createOnFirstUse(create: () => ContentReader): ContentReader {
  let readContent: ContentReader | undefined
  return (input, depth) => (readContent ??= create())(input, depth)
}

function withBranchCheck(shape: NarrowedShape, readContent: ContentReader): ContentReader {
  const { ruledOut } = shape
  if (!ruledOut) return readContent
  return (input, depth) => {
    const value = readContent(input, depth)
    return violationOfSelected(value, shape, ruledOut, input.branchChecker) ? fallBack() : value
  }
}

function listReader(shape: ArrayShape): ContentReader {
  const { items: item, tuple } = shape
  if (!item || tuple.length > 0 || isMixedContent(shape)) return fallBack
  const takesAnyName = item.kind !== 'union' && xmlHintsOf(item).name === undefined
  return (input, depth) => {
    const items: unknown[] = []
    if (input.isSelfClosing) return items
    input.checkDepth(depth)
    const list = { local: takesAnyName ? '' : input.localOf(input), isMixed: false }
    let readContent = takesAnyName ? contentReaderOf(item) : undefined
    let previous = { local: '', uri: '' }
    while (input.openChild()) {
      const local = takesAnyName ? '' : input.localOf(input)
      if (!takesAnyName && (local !== previous.local || input.uri !== previous.uri)) {
        previous = { local, uri: input.uri }
        readContent = contentReaderOf(shapeForName(item, previous, list) ?? fallBack())
      }
      const value = input.element(readContent!, depth + 1)
      items.push(value === undefined ? '' : value)
    }
    return items
  }
}
