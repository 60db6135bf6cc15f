import type { ObjectShape, Property, ScalarShape, Shape } from '@fastify-conneg/model'
import {
  fits,
  reachableFrom,
  variantsOf,
  xmlHintsOf,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { hiddenPropertiesOf, isHidden } from '@fastify-conneg/model/internal/shaping'
import { hasXsdContent } from '../reading/xsd-content/layout.js'
import { layoutOf, rootField } from './layout.js'
import { hasNoNode, isOnlyNull, isTextBranch, itemsOf } from './names.js'

type Use = 'read' | 'write'

const NO_PROJECTION: ReadonlySet<string> = new Set()
const NARROWING_KEYWORDS =
  'minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength pattern format'
/** How many levels of properties are searched for one that distinguishes two branches. */
const MAX_DEPTH = 3
const warningCache = { read: new WeakMap<Shape, string[]>(), write: new WeakMap<Shape, string[]>() }

/** Returns start-up warnings about `xml` keywords that do not have the effect that the author probably expects. */
export function schemaWarningsOf(root: Shape, use: Use): readonly string[] {
  if (!warningCache[use].has(root)) warningCache[use].set(root, findWarnings(root, use))
  return warningCache[use].get(root)!
}

function findWarnings(root: Shape, use: Use): string[] {
  const shapes = [...reachableFrom(root)]
  if (!shapes.some(({ keywords }) => keywords.xml)) return []
  const keepingElements = [
    ...(!rootField(root) && asksForNoNode(root) ? ['The root'] : []),
    ...shapes.flatMap(keptElementsIn),
  ]
  return [
    ...keepingElements.map(
      (subject) =>
        `${subject} has xml.nodeType "none", but keeps its element. That nodeType is for a property that is one object ` +
        "with declared properties only, which neither holds itself nor shares a name with its parent's. Remove it.",
    ),
    ...shapes.flatMap((shape) => ambiguousBranchWarnings(shape, use)),
  ]
}

const asksForNoNode = (shape: Shape) => variantsOf(shape).some(hasNoNode)

function keptElementsIn(shape: Shape): string[] {
  if (shape.kind === 'array') return itemsOf(shape).some(asksForNoNode) ? ["A list's item"] : []
  if (shape.kind !== 'object') return []
  const kept = layoutOf(shape).fields.filter(({ group, property }) => !group && asksForNoNode(property.shape))
  return [
    ...kept.map(({ property }) => `The property "${property.name}"`),
    ...(shape.extras.some((extra) => asksForNoNode(extra.shape)) ? ["A record's value"] : []),
  ]
}

function ambiguousBranchWarnings(union: Shape, use: Use): string[] {
  const variants = variantsOf(union).filter((variant) => !isOnlyNull(variant) && !hasXsdContent(variant))
  return variants.flatMap((later, index) => {
    const isAmbiguous = (earlier: Variant) =>
      describeBranch(earlier) !== describeBranch(later) && !areDistinguishable(earlier, later, use, MAX_DEPTH)
    const lookalike = variants.slice(0, index).find(isAmbiguous)
    if (!lookalike) return []
    return (
      `The data of ${describeBranch(later)} can pass for that of ${describeBranch(lookalike)}, an earlier branch of its union, so one may be read or written as the other. ` +
      'Make each branch an object with a required "const" of its own, which "writeOnly" can keep out of responses and no projection hides.'
    )
  })
}

function describeBranch(variant: Variant): string {
  const { name, uri } = xmlHintsOf(variant)
  if (name !== undefined) return uri ? `<${name} xmlns="${uri}">` : `<${name}>`
  return isTextBranch(variant) ? 'the text' : 'the branch without a name'
}

/** Whether no value of the branch `later` can be mistaken for a value of the branch `earlier`. */
function areDistinguishable(earlier: Variant, later: Variant, use: Use, levels: number): boolean {
  if (earlier.kind === 'any' || later.kind === 'any') return earlier.kind !== 'any' && use === 'write'
  if (earlier.kind === 'scalar' && later.kind === 'scalar')
    return areScalarsDistinguishable(earlier, later, use)
  if (earlier.kind !== later.kind) return true
  const differ = (first: Shape, second: Shape) =>
    levels > 0 &&
    variantsOf(first).every((a) => variantsOf(second).every((b) => areDistinguishable(a, b, use, levels - 1)))
  if (earlier.kind === 'array' && later.kind === 'array')
    return itemsOf(earlier).some((first) => itemsOf(later).every((second) => differ(first, second)))

  const [earlierProperties, laterProperties] = [
    distinguishingProperties(earlier as ObjectShape, use),
    distinguishingProperties(later as ObjectShape, use),
  ]
  const isClosed = earlier.keywords.additionalProperties === false
  const lacks = (properties: Property[], { name }: Property) => !properties.some((each) => each.name === name)
  const contradicts = ({ name, shape }: Property) =>
    laterProperties.some((each) => each.name === name && isAlwaysPresent(each) && differ(shape, each.shape))
  return (
    earlierProperties.some((each) => (each.required && lacks(laterProperties, each)) || contradicts(each)) ||
    (isClosed && laterProperties.some((each) => each.required && lacks(earlierProperties, each)))
  )
}

/**
 * Returns the properties that can distinguish two branches. For writing, hidden properties count, because the writer
 * chooses the branch before anything is hidden. For reading they do not, because they are removed from a body.
 */
function distinguishingProperties(shape: ObjectShape, use: Use): Property[] {
  const all = [...shape.properties.values(), ...hiddenPropertiesOf(shape)]
  return use === 'write' ? all : all.filter((each) => !isHidden(each.shape, NO_PROJECTION, 'input'))
}

/** An optional `const` counts as present, because the reader fills it in from the element's name. */
function isAlwaysPresent({ required, shape }: Property): boolean {
  return required || (shape.kind === 'scalar' && shape.values?.length === 1)
}

function areScalarsDistinguishable(earlier: ScalarShape, later: ScalarShape, use: Use): boolean {
  if (later.values) return !later.values.some((value) => fits(earlier, value))
  // A handler's value is written as the first branch that it fits, so a narrower branch may come before a wider one.
  if (earlier.values) return use === 'write' || !earlier.values.some((value) => fits(later, value))
  const narrows = (keyword: string) =>
    earlier.keywords[keyword] !== undefined && earlier.keywords[keyword] !== later.keywords[keyword]
  const familiesOf = ({ types }: ScalarShape) => types.map((type) => (type === 'integer' ? 'number' : type))
  if (!familiesOf(earlier).some((family) => familiesOf(later).includes(family))) return true
  if (use === 'write')
    return NARROWING_KEYWORDS.split(' ').some(narrows) || earlier.types.join() !== later.types.join()
  // The reader does not check `format` against the selected branch, so only `pattern` and ranges count here.
  const hasOtherPattern = narrows('pattern') && later.keywords.pattern !== undefined
  return hasOtherPattern || rangeEndsBelow(earlier, later) || rangeEndsBelow(later, earlier)
}

function rangeEndsBelow({ keywords: low }: Shape, { keywords: high }: Shape): boolean {
  const [top, bottom] = [low.maximum ?? low.exclusiveMaximum, high.minimum ?? high.exclusiveMinimum].map(
    Number,
  )
  const areBothInside = low.maximum !== undefined && high.minimum !== undefined
  return top! < bottom! || (top === bottom && !areBothInside)
}
