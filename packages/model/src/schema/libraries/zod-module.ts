import type { SchemaNode } from '../references.js'

// Zod Mini, and Zod before 4.2, have no method that returns JSON Schema. The app's own `zod` package is loaded to
// convert them.

interface Registry {
  get(schema: object): SchemaNode | undefined
}

/** The parts of `zod/v4/core` that the suite uses. */
export interface ZodModule {
  version: object
  globalRegistry: Registry
  toJSONSchema(schema: object, options: object): SchemaNode
  $ZodNullable: new (definition: object) => unknown
}

interface ZodSchema {
  _zod: { version?: { minor: number; patch: number } }
  /** Absent in Zod Mini. */
  meta?: () => SchemaNode | undefined
}

const loaded = new Map<string, ZodModule | undefined>()

/** Zod has one build for `import` and one for `require`. In a bundled app, neither can be loaded. */
function load(extension: '.js' | '.cjs'): ZodModule | undefined {
  if (loaded.has(extension)) return loaded.get(extension)
  try {
    const require = process.getBuiltinModule('node:module').createRequire(import.meta.url)
    loaded.set(extension, require(require.resolve('zod/v4/core').replace(/\.cjs$/, extension)) as ZodModule)
  } catch {
    loaded.set(extension, undefined)
  }
  return loaded.get(extension)
}

export function zodModule(): ZodModule | undefined {
  return load('.js') ?? load('.cjs')
}

/**
 * Creates a function that returns the metadata of `root` and of its nested schemas. Returns `undefined` if their
 * registry cannot be found.
 */
export function metadataReader(root: object): ((schema: object) => SchemaNode | undefined) | undefined {
  const { _zod, meta } = root as ZodSchema
  const { version } = _zod
  // From 4.1.13 on, all copies of Zod keep their metadata in one registry.
  const isShared =
    version !== undefined && (version.minor > 1 || (version.minor === 1 && version.patch >= 13))
  const shared = (globalThis as { __zod_globalRegistry?: Registry }).__zod_globalRegistry
  const own = (extension: '.js' | '.cjs') =>
    load(extension)?.version === version ? load(extension) : undefined
  const registry = (isShared && shared) || (own('.js') ?? own('.cjs'))?.globalRegistry
  return registry || meta ? (schema) => (schema as ZodSchema).meta?.() ?? registry?.get(schema) : undefined
}
