import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { anyShape, defaultName, hintsOf, isObject, variantsOf } from '@fastify-conneg/model/internal'
import type { Breach, Breaches } from './breaches.js'
import { isOnlyNull, isTextBranch } from './mapping.js'

// An element's name can select a branch of a union: `<debit>` rules out the branch that is named `credit`.

/** The object branch that an element's name has selected from a union. */
export interface Choice {
  original: ObjectShape
  /** The `const` properties whose values follow from the element's name. */
  constants: readonly { key: string; value: unknown }[]
}

/** The shape of an element. `ruledOut` lists the branches of its union that the element's name excludes. */
export type Picked = Shape & { ruledOut?: readonly Shape[] }

const choices = new WeakMap<Shape, Choice>()

export function choiceOf(shape: Shape): Choice | undefined {
  return choices.get(shape)
}

/** Narrows a union with the branches `all` to the branches `picked`, which an element's name allows. */
export function pick(picked: readonly Shape[], all: readonly Shape[]): Picked {
  const ruledOut = all.filter((shape) => !picked.includes(shape) && !isOnlyNull(shape))
  if (ruledOut.length === 0 || picked.length === 0) return oneOf(picked)
  const objects = picked.filter((shape) => shape.kind === 'object')
  const copies = [...new Set(picked)].map((original) => {
    const copy = { ...original }
    if (original.kind !== 'object') return copy
    const constants = [...original.properties.keys()].flatMap((key) => {
      const value = constantOf(original, key)
      const follows = value !== undefined && objects.every((each) => constantOf(each, key) === value)
      return follows ? { key, value } : []
    })
    choices.set(copy, { original, constants })
    return copy
  })
  return Object.assign(oneOf(copies), { ruledOut })
}

function constantOf({ properties }: ObjectShape, key: string): unknown {
  const shape = properties.get(key)?.shape
  return shape?.kind === 'scalar' && shape.values?.length === 1 ? shape.values[0] : undefined
}

export function oneOf(shapes: readonly Shape[]): Shape {
  const branches = [...new Set(shapes)]
  if (branches.length <= 1) return branches[0] ?? anyShape
  return { kind: 'union', branches, nullable: branches.some(({ nullable }) => nullable), keywords: {} }
}

/**
 * Checks a value against the branch that its element has selected. The check runs only if the app's validator might
 * accept the value as one of the excluded branches.
 */
export function breachOfPick(
  value: unknown,
  picked: Shape,
  ruledOut: readonly Shape[],
  breaches: Breaches,
): Breach | undefined {
  const mayPass = value !== undefined && value !== null && ruledOut.some((other) => mayPassFor(other, value))
  return mayPass ? breaches.find(picked, value) : undefined
}

/** Whether a validator might accept the value for this branch, with or without coercion. */
function mayPassFor(branch: Shape, value: unknown): boolean {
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

interface Named {
  local: string
  uri: string
}

/**
 * Narrows the shape of a root or of a list's item to the branches that the element's name allows. Returns `undefined`
 * if the schema requires another name.
 */
export function shapeForName(
  shape: Shape,
  { local, uri }: Named,
  list?: { local: string; isMixed: boolean },
): Shape | undefined {
  if (shape.kind !== 'union')
    return takes(shape, local, uri) && !(list?.isMixed && isTextBranch(shape)) ? shape : undefined
  const variants = variantsOf(shape)
  let taking = variants.filter((each) => takes(each, local, uri) && !(list?.isMixed && isTextBranch(each)))
  if (taking.every(isOnlyNull) && !variants.every(isOnlyNull)) return undefined
  // A branch without a name accepts any name. It does not accept the name of another branch, unless it is also
  // written under that name.
  const isWrittenSo = (variant: Shape) =>
    [defaultName(variant, ''), list?.local, 'item', 'items', 'response'].includes(local)
  if (taking.length > 1 && taking.some((each) => hintsOf(each).name !== undefined && !isOnlyNull(each)))
    taking = taking.filter(
      (each) => hintsOf(each).name !== undefined || isOnlyNull(each) || isWrittenSo(each),
    )

  const known = namedShapes.get(shape) ?? new Map<string, Shape>()
  namedShapes.set(shape, known)
  const key = taking.map((variant) => variants.indexOf(variant)).join()
  if (!known.has(key)) known.set(key, pick(taking, variants))
  return known.get(key)
}

/** Returns the element names that the schema requires of a root or of a list's item. */
export function namesOf(shape: Shape): { local: string | undefined; uri: string | undefined }[] {
  return variantsOf(shape)
    .map(hintsOf)
    .map(({ name, uri }) => ({ local: name, uri }))
}

function takes(shape: Shape, local: string, uri: string): boolean {
  const hints = hintsOf(shape)
  return hints.name === undefined || (hints.name === local && (hints.uri === undefined || hints.uri === uri))
}
