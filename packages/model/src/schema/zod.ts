import { isHidden } from '../shaping/projection.js'
import { shapeOfSchema } from './model.js'
import { allVariants, fits, isObject, memberShapes } from './navigate.js'
import type { Shape } from './shape.js'
import { zodModule } from './zod-module.js'

/** What Zod 4 documents of its schemas for the authors of libraries. */
interface ZodSchema {
  _zod: { def: Definition; constr: new (def: Definition) => ZodSchema; optin?: string }
  /** These two are absent in Zod Mini. */
  optional?: () => ZodSchema
  nullable?: () => ZodSchema
}

interface Definition {
  [member: string]: unknown
  type: string
  shape?: Record<string, ZodSchema>
  getter?: () => ZodSchema
  innerType?: ZodSchema
  checks?: Check[]
}

interface Check {
  _zod: { check(payload: { value: unknown }): unknown }
}

export function isZod(schema: unknown): schema is ZodSchema {
  return isObject(schema) && '_zod' in schema
}

/** A Zod schema without the properties that it demands although they are hidden where just the projections in `active` apply. */
export function visibleZod(root: ZodSchema, active: ReadonlySet<string>): ZodSchema {
  return copyZod(root, {
    drops: (member) => !member._zod.optin && isHidden(shapeOfSchema(member, 'input'), active, 'input'),
  })
}

/** A Zod schema as it fits a merge patch: it has no defaults, and what is optional may be null, except inside a list. */
export function patchZod(root: ZodSchema): ZodSchema {
  const withoutDefaults = copyZod(root, {
    replaces({ _zod: { def, constr } }, copy) {
      if (def.type !== 'default' && def.type !== 'prefault') return undefined
      const innerType = copy(def.innerType!)
      return innerType.optional?.() ?? new constr({ type: def.type, innerType, defaultValue: undefined })
    },
  })
  return copyZod(withoutDefaults, {
    replaces: (schema) => (['array', 'tuple'].includes(schema._zod.def.type) ? schema : undefined),
    property: (member) => (member._zod.optin ? nullable(member) : member),
    check: withoutRemovals,
  })
}

/** A refinement does not expect the nulls by which a patch removes properties, so it finds those properties absent. */
function withoutRemovals(check: Check, owner: ZodSchema): Check {
  let shape: Shape | undefined
  const run = (payload: { value: unknown }) => {
    const value = withoutAddedNulls(payload.value, [(shape ??= shapeOfSchema(owner, 'input'))])
    return check._zod.check(value === payload.value ? payload : { ...payload, value })
  }
  return { _zod: { ...check._zod, check: run } }
}

/** Gives the value itself if it has no null that its shapes refuse. */
function withoutAddedNulls(value: unknown, shapes: readonly Shape[]): unknown {
  if (!isObject(value)) return value
  const variants = allVariants(shapes)
  const entries = Object.entries(value).flatMap(([key, member]): [string, unknown][] => {
    const inner = memberShapes(variants, key)
    if (inner.length === 0) return [[key, member]]
    return member === null && !inner.some((each) => fits(each, null))
      ? []
      : [[key, withoutAddedNulls(member, inner)]]
  })
  const isSame =
    entries.length === Object.keys(value).length &&
    entries.every(([key, member]) => Object.is(member, value[key]))
  return isSame ? value : Object.fromEntries(entries)
}

function nullable(innerType: ZodSchema): ZodSchema {
  const Nullable = innerType.nullable ? undefined : zodModule()?.$ZodNullable
  return Nullable
    ? (new Nullable({ type: 'nullable', innerType }) as ZodSchema)
    : (innerType.nullable?.() ?? innerType)
}

interface Edits {
  /** Whether a property is left out. */
  drops?: (member: ZodSchema) => boolean
  /** What stands for a schema, if not its copy. */
  replaces?: (schema: ZodSchema, copy: (inner: ZodSchema) => ZodSchema) => ZodSchema | undefined
  /** What stands for the copy of a property. */
  property?: (member: ZodSchema) => ZodSchema
  /** What stands for a check of a schema that holds others, such as an object's refinement. */
  check?: (check: Check, owner: ZodSchema) => Check
}

function copyZod(
  root: ZodSchema,
  { drops, replaces, check, property = (member) => member }: Edits,
): ZodSchema {
  const copies = new Map<ZodSchema, ZodSchema>()

  function copy(schema: ZodSchema): ZodSchema {
    if (!copies.has(schema)) copies.set(schema, replaces?.(schema, copy) ?? rebuilt(schema))
    return copies.get(schema)!
  }

  function rebuilt(schema: ZodSchema): ZodSchema {
    const { def, constr } = schema._zod
    const inner = innerOf(def)
    if (Object.keys(inner).length === 0) return schema
    if (check && def.checks) inner.checks = def.checks.map((each) => check(each, schema))
    // A default may be a getter that makes a new value each time.
    const members = { ...Object.getOwnPropertyDescriptors(def), ...Object.getOwnPropertyDescriptors(inner) }
    return new constr(Object.defineProperties({}, members) as Definition)
  }

  /** An object's properties and a lazy schema may lead back to it, so they are copied only when Zod asks for them. */
  function innerOf(def: Definition): Partial<Definition> {
    const { type, shape, getter } = def
    if (type === 'lazy') return { getter: () => copy(getter!()), _cachedInner: undefined }
    const inner: Partial<Definition> = shape ? { shape: {} } : {}
    for (const [name, member] of Object.entries(shape ?? {}))
      if (!drops?.(member))
        Object.defineProperty(inner.shape, name, { enumerable: true, get: () => property(copy(member)) })
    for (const [name, member] of Object.entries(def)) {
      if (isZod(member)) inner[name] = copy(member)
      else if (name === 'options' || name === 'items') inner[name] = (member as ZodSchema[]).map(copy)
    }
    return inner
  }

  return copy(root)
}
