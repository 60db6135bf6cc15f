import { isHidden } from '../../shaping/projection.js'
import { zodModule } from '../libraries/zod-module.js'
import { shapeOfSchema } from '../model.js'
import { allVariants, fits, isObject, memberShapes } from '../navigate.js'
import type { Shape } from '../shape.js'

/** The internals of a schema that Zod 4 documents for library authors. */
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

/** Copies a Zod schema without the required properties that are hidden when only the projections in `active` apply. */
export function zodWithoutHidden(root: ZodSchema, active: ReadonlySet<string>): ZodSchema {
  return copyZod(root, {
    drops: (member) => !member._zod.optin && isHidden(shapeOfSchema(member, 'input'), active, 'input'),
  })
}

/**
 * Copies a Zod schema for a merge patch. The copy has no defaults, and optional properties may be null, except inside
 * a list.
 */
export function zodForMergePatch(root: ZodSchema): ZodSchema {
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
    check: ignoringRemovedProperties,
  })
}

/**
 * A patch removes a property with null, which a refinement does not expect. The refinement therefore gets the value
 * without those properties.
 */
function ignoringRemovedProperties(check: Check, owner: ZodSchema): Check {
  let shape: Shape | undefined
  const run = (payload: { value: unknown }) => {
    const value = withoutAddedNulls(payload.value, [(shape ??= shapeOfSchema(owner, 'input'))])
    return check._zod.check(value === payload.value ? payload : { ...payload, value })
  }
  return { _zod: { ...check._zod, check: run } }
}

/** Removes the null properties that the shapes do not allow. Returns the same value if there are none. */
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

interface ZodEdits {
  /** Whether a property is left out. */
  drops?: (member: ZodSchema) => boolean
  /** Returns a replacement for a schema, or `undefined` to copy it. */
  replaces?: (schema: ZodSchema, copy: (inner: ZodSchema) => ZodSchema) => ZodSchema | undefined
  /** Returns a replacement for the copy of a property. */
  property?: (member: ZodSchema) => ZodSchema
  /** Returns a replacement for a check on a schema that has nested schemas, such as an object's refinement. */
  check?: (check: Check, owner: ZodSchema) => Check
}

function copyZod(
  root: ZodSchema,
  { drops, replaces, check, property = (member) => member }: ZodEdits,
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
    // A default may be a getter that creates a new value each time.
    const members = { ...Object.getOwnPropertyDescriptors(def), ...Object.getOwnPropertyDescriptors(inner) }
    return new constr(Object.defineProperties({}, members) as Definition)
  }

  /** An object's properties and a lazy schema may be recursive, so they are copied only when Zod reads them. */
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
