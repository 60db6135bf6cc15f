import type { ObjectShape, Shape } from '@fastify-conneg/model'
import {
  anyShape,
  defaultXmlName,
  isObject,
  variantsOf,
  xmlHintsOf,
} from '@fastify-conneg/model/internal/schema'
import { isOnlyNull, isTextBranch } from '../mapping/names.js'
import type { BranchChecker, BranchViolation } from './branch-checker.js'

// An element's name can select a branch of a union: `<debit>` rules out the branch that is named `credit`.

/** The object branch that an element's name has selected from a union. */
export interface SelectedBranch {
  original: ObjectShape
  /** The `const` properties whose values follow from the element's name. */
  constants: readonly { key: string; value: unknown }[]
}

/** The shape of an element. `ruledOut` lists the branches of its union that the element's name excludes. */
export type NarrowedShape = Shape & { ruledOut?: readonly Shape[] }

const selectedBranches = new WeakMap<Shape, SelectedBranch>()

export function selectedBranchOf(shape: Shape): SelectedBranch | undefined {
  return selectedBranches.get(shape)
}

/** Narrows a union with the branches `all` to the branches `selected`, which an element's name allows. */
export function narrowUnion(selected: readonly Shape[], all: readonly Shape[]): NarrowedShape {
  const ruledOut = all.filter((shape) => !selected.includes(shape) && !isOnlyNull(shape))
  if (ruledOut.length === 0 || selected.length === 0) return unionOf(selected)
  const objects = selected.filter((shape) => shape.kind === 'object')
  const copies = [...new Set(selected)].map((original) => {
    const copy = { ...original }
    if (original.kind !== 'object') return copy
    const constants = [...original.properties.keys()].flatMap((key) => {
      const value = constantOf(original, key)
      const follows = value !== undefined && objects.every((each) => constantOf(each, key) === value)
      return follows ? { key, value } : []
    })
    selectedBranches.set(copy, { original, constants })
    return copy
  })
  return Object.assign(unionOf(copies), { ruledOut })
}

function constantOf({ properties }: ObjectShape, key: string): unknown {
  const shape = properties.get(key)?.shape
  return shape?.kind === 'scalar' && shape.values?.length === 1 ? shape.values[0] : undefined
}

export function unionOf(shapes: readonly Shape[]): Shape {
  const branches = [...new Set(shapes)]
  if (branches.length <= 1) return branches[0] ?? anyShape
  return { kind: 'union', branches, nullable: branches.some(({ nullable }) => nullable), keywords: {} }
}

/**
 * Checks a value against the branch that its element has selected. The check runs only if the app's validator might
 * accept the value as one of the excluded branches.
 */
export function violationOfSelected(
  value: unknown,
  selected: Shape,
  ruledOut: readonly Shape[],
  checker: BranchChecker,
): BranchViolation | undefined {
  const mayPass =
    value !== undefined && value !== null && ruledOut.some((other) => mayValidateAs(other, value))
  return mayPass ? checker.findViolation(selected, value) : undefined
}

/** Whether a validator might accept the value for this branch, with or without coercion. */
function mayValidateAs(branch: Shape, value: unknown): boolean {
  if (branch.kind !== 'object') return !isObject(value) || branch.kind !== 'scalar'
  if (!isObject(value)) return false
  for (const { name, required, default: fallback } of branch.properties.values()) {
    if (!Object.hasOwn(value, name)) {
      if (required && fallback === undefined) return false
      continue
    }
    const constant = constantOf(branch, name)
    if (typeof constant === 'string' && typeof value[name] === 'string' && constant !== value[name])
      return false
  }
  return true
}

const namedShapes = new WeakMap<Shape, Map<string, Shape>>()

interface ElementName {
  local: string
  uri: string
}

/**
 * Narrows the shape of a root or of a list's item to the branches that the element's name allows. Returns `undefined`
 * if the schema requires another name.
 */
export function shapeForName(
  shape: Shape,
  { local, uri }: ElementName,
  list?: { local: string; isMixed: boolean },
): Shape | undefined {
  if (shape.kind !== 'union')
    return acceptsName(shape, local, uri) && !(list?.isMixed && isTextBranch(shape)) ? shape : undefined
  const variants = variantsOf(shape)
  let accepting = variants.filter(
    (each) => acceptsName(each, local, uri) && !(list?.isMixed && isTextBranch(each)),
  )
  if (accepting.every(isOnlyNull) && !variants.every(isOnlyNull)) return undefined
  // A branch without a name accepts any name. It does not accept the name of another branch, unless it is also
  // written under that name.
  const isWrittenUnderName = (variant: Shape) =>
    [defaultXmlName(variant, ''), list?.local, 'item', 'items', 'response'].includes(local)
  if (
    accepting.length > 1 &&
    accepting.some((each) => xmlHintsOf(each).name !== undefined && !isOnlyNull(each))
  )
    accepting = accepting.filter(
      (each) => xmlHintsOf(each).name !== undefined || isOnlyNull(each) || isWrittenUnderName(each),
    )

  const known = namedShapes.get(shape) ?? new Map<string, Shape>()
  namedShapes.set(shape, known)
  const key = accepting.map((variant) => variants.indexOf(variant)).join()
  if (!known.has(key)) known.set(key, narrowUnion(accepting, variants))
  return known.get(key)
}

/** Returns the element names that the schema requires of a root or of a list's item. */
export function requiredNamesOf(shape: Shape): { local: string | undefined; uri: string | undefined }[] {
  return variantsOf(shape)
    .map(xmlHintsOf)
    .map(({ name, uri }) => ({ local: name, uri }))
}

function acceptsName(shape: Shape, local: string, uri: string): boolean {
  const hints = xmlHintsOf(shape)
  return hints.name === undefined || (hints.name === local && (hints.uri === undefined || hints.uri === uri))
}
