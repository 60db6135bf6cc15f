import type { ObjectShape, Property, ScalarShape, Shape } from '@fastify-conneg/model'
import {
  fits,
  hiddenOf,
  hintsOf,
  isHidden,
  reachableFrom,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal'
import { layoutOf, rootField } from './layout.js'
import { isOnlyNull, isTextBranch, itemsOf, makesNoNode } from './mapping.js'
import { isStrict } from './strict/layout.js'

type Use = 'read' | 'write'

const NO_PROJECTION: ReadonlySet<string> = new Set()
const NARROWING =
  'minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength pattern format'
/** How many levels of properties are searched for one that distinguishes two branches. */
const LEVELS = 3
const found = { read: new WeakMap<Shape, string[]>(), write: new WeakMap<Shape, string[]>() }

/** Returns start-up warnings about `xml` keywords that do not have the effect that the author probably expects. */
export function slipsIn(root: Shape, use: Use): readonly string[] {
  if (!found[use].has(root)) found[use].set(root, search(root, use))
  return found[use].get(root)!
}

function search(root: Shape, use: Use): string[] {
  const shapes = [...reachableFrom(root)]
  if (!shapes.some(({ keywords }) => keywords.xml)) return []
  const keepingElements = [
    ...(!rootField(root) && wantsNoNode(root) ? ['The root'] : []),
    ...shapes.flatMap(keptElementsIn),
  ]
  return [
    ...keepingElements.map(
      (subject) =>
        `${subject} has xml.nodeType "none", but keeps its element. That nodeType is for a property that is one object ` +
        "with declared properties only, which neither holds itself nor shares a name with its parent's. Remove it.",
    ),
    ...shapes.flatMap((shape) => twinsIn(shape, use)),
  ]
}

const wantsNoNode = (shape: Shape) => variantsOf(shape).some(makesNoNode)

function keptElementsIn(shape: Shape): string[] {
  if (shape.kind === 'array') return itemsOf(shape).some(wantsNoNode) ? ["A list's item"] : []
  if (shape.kind !== 'object') return []
  const kept = layoutOf(shape).fields.filter(({ group, property }) => !group && wantsNoNode(property.shape))
  return [
    ...kept.map(({ property }) => `The property "${property.name}"`),
    ...(shape.extras.some((extra) => wantsNoNode(extra.shape)) ? ["A record's value"] : []),
  ]
}

function twinsIn(union: Shape, use: Use): string[] {
  const variants = variantsOf(union).filter((variant) => !isOnlyNull(variant) && !isStrict(variant))
  return variants.flatMap((later, index) => {
    const isTwin = (earlier: Variant) =>
      labelOf(earlier) !== labelOf(later) && !areApart(earlier, later, use, LEVELS)
    const twin = variants.slice(0, index).find(isTwin)
    if (!twin) return []
    return (
      `The data of ${labelOf(later)} can pass for that of ${labelOf(twin)}, an earlier branch of its union, so one may be read or written as the other. ` +
      'Make each branch an object with a required "const" of its own, which "writeOnly" can keep out of responses and no projection hides.'
    )
  })
}

function labelOf(variant: Variant): string {
  const { name, uri } = hintsOf(variant)
  if (name !== undefined) return uri ? `<${name} xmlns="${uri}">` : `<${name}>`
  return isTextBranch(variant) ? 'the text' : 'the branch without a name'
}

/** Whether no value of the branch `later` can be mistaken for a value of the branch `earlier`. */
function areApart(earlier: Variant, later: Variant, use: Use, levels: number): boolean {
  if (earlier.kind === 'any' || later.kind === 'any') return earlier.kind !== 'any' && use === 'write'
  if (earlier.kind === 'scalar' && later.kind === 'scalar') return scalarsAreApart(earlier, later, use)
  if (earlier.kind !== later.kind) return true
  const differ = (first: Shape, second: Shape) =>
    levels > 0 &&
    variantsOf(first).every((a) => variantsOf(second).every((b) => areApart(a, b, use, levels - 1)))
  if (earlier.kind === 'array' && later.kind === 'array')
    return itemsOf(earlier).some((first) => itemsOf(later).every((second) => differ(first, second)))

  const [ours, theirs] = [
    tellingProperties(earlier as ObjectShape, use),
    tellingProperties(later as ObjectShape, use),
  ]
  const isClosed = earlier.keywords.additionalProperties === false
  const lacks = (properties: Property[], { name }: Property) => !properties.some((each) => each.name === name)
  const contradicts = ({ name, shape }: Property) =>
    theirs.some((each) => each.name === name && isAlwaysThere(each) && differ(shape, each.shape))
  return (
    ours.some((each) => (each.required && lacks(theirs, each)) || contradicts(each)) ||
    (isClosed && theirs.some((each) => each.required && lacks(ours, each)))
  )
}

/**
 * Returns the properties that can distinguish two branches. For writing, hidden properties count, because the writer
 * chooses the branch before anything is hidden. For reading they do not, because they are removed from a body.
 */
function tellingProperties(shape: ObjectShape, use: Use): Property[] {
  const all = [...shape.properties.values(), ...hiddenOf(shape)]
  return use === 'write' ? all : all.filter((each) => !isHidden(each.shape, NO_PROJECTION, 'input'))
}

/** An optional `const` counts as present, because the reader fills it in from the element's name. */
function isAlwaysThere({ required, shape }: Property): boolean {
  return required || (shape.kind === 'scalar' && shape.values?.length === 1)
}

function scalarsAreApart(earlier: ScalarShape, later: ScalarShape, use: Use): boolean {
  if (later.values) return !later.values.some((value) => fits(earlier, value))
  // A handler's value is written as the first branch that it fits, so a narrower branch may come before a wider one.
  if (earlier.values) return use === 'write' || !earlier.values.some((value) => fits(later, value))
  const narrows = (keyword: string) =>
    earlier.keywords[keyword] !== undefined && earlier.keywords[keyword] !== later.keywords[keyword]
  const familiesOf = ({ types }: ScalarShape) => types.map((type) => (type === 'integer' ? 'number' : type))
  if (!familiesOf(earlier).some((family) => familiesOf(later).includes(family))) return true
  if (use === 'write')
    return NARROWING.split(' ').some(narrows) || earlier.types.join() !== later.types.join()
  // The reader does not check `format` against the selected branch, so only `pattern` and ranges count here.
  const spellsOtherwise = narrows('pattern') && later.keywords.pattern !== undefined
  return spellsOtherwise || endsBelow(earlier, later) || endsBelow(later, earlier)
}

function endsBelow({ keywords: low }: Shape, { keywords: high }: Shape): boolean {
  const [top, bottom] = [low.maximum ?? low.exclusiveMaximum, high.minimum ?? high.exclusiveMinimum].map(
    Number,
  )
  const areBothInside = low.maximum !== undefined && high.minimum !== undefined
  return top! < bottom! || (top === bottom && !areBothInside)
}
