import { isHidden } from '../shaping/projection.js'
import { shapeOfSchema } from './model.js'
import { isObject } from './navigate.js'

/** What Zod 4 documents of its schemas for the authors of libraries. */
interface ZodSchema {
  _zod: { def: Definition; constr: new (def: Definition) => ZodSchema; optin?: string }
}

interface Definition {
  [member: string]: unknown
  type: string
  shape?: Record<string, ZodSchema>
  getter?: () => ZodSchema
}

export function isZod(schema: unknown): schema is ZodSchema {
  return isObject(schema) && '_zod' in schema
}

/** A Zod schema without the properties that it demands although they are hidden where just the projections in `active` apply. */
export function visibleZod(root: ZodSchema, active: ReadonlySet<string>): unknown {
  const copies = new Map<ZodSchema, ZodSchema>()
  const isDropped = (member: ZodSchema) =>
    !member._zod.optin && isHidden(shapeOfSchema(member, 'input'), active, 'input')

  function visible(schema: ZodSchema): ZodSchema {
    if (!copies.has(schema)) {
      const { def, constr } = schema._zod
      const inner = innerOf(def)
      // A default may be a getter that makes a new value each time.
      const members = { ...Object.getOwnPropertyDescriptors(def), ...Object.getOwnPropertyDescriptors(inner) }
      const isLeaf = Object.keys(inner).length === 0
      copies.set(schema, isLeaf ? schema : new constr(Object.defineProperties({}, members) as Definition))
    }
    return copies.get(schema)!
  }

  /** An object's properties and a lazy schema may lead back to it, so they are copied only when Zod asks for them. */
  function innerOf(def: Definition): Partial<Definition> {
    const { type, shape, getter } = def
    if (type === 'lazy') return { getter: () => visible(getter!()), _cachedInner: undefined }
    const inner: Partial<Definition> = shape ? { shape: {} } : {}
    for (const [name, member] of Object.entries(shape ?? {}))
      if (!isDropped(member))
        Object.defineProperty(inner.shape, name, { enumerable: true, get: () => visible(member) })
    for (const [name, member] of Object.entries(def)) {
      if (isZod(member)) inner[name] = visible(member)
      else if (name === 'options' || name === 'items') inner[name] = (member as ZodSchema[]).map(visible)
    }
    return inner
  }

  return visible(root)
}
