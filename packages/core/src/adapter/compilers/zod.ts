import { mayHoldMapOrBigInt, parseJson, stringifyJson } from '@fastify-conneg/model/internal/data'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { ResponseSchema } from '../../plan/response-schemas.js'
import type { RoutePlan } from '../../plan/route-plan.js'

// The serializer of fastify-type-provider-zod runs a schema and stringifies the result. Other formats need the result
// itself. Stringifying it only to parse it again would double the time.

type Compiler = (route: { schema: unknown; method: unknown; url: string }) => (value: unknown) => string

interface Provider {
  serializerCompiler: unknown
  createSerializerCompiler?: (options: { replacer: (this: { '': unknown }) => null }) => Compiler
}

/** This is a constant because a literal in `import()` would pull in the types of @fastify/swagger. */
const PROVIDER = 'fastify-type-provider-zod'

const encoders = new WeakMap<ResponseSchema, (value: unknown) => unknown>()

/** A function that returns the data which an output's serializer would stringify. */
export function encoderOf(responseSchema: ResponseSchema): ((value: unknown) => unknown) | undefined {
  return encoders.get(responseSchema)
}

export function usesZod({ responseSchemas }: RoutePlan): boolean {
  return responseSchemas.all.some(({ modelled }) => isZod(modelled.schema))
}

/**
 * Creates the encoders for a route that uses the provider's default compiler. Any other compiler, including one with
 * a `replacer`, may hide more than the schema does, so its JSON must be used.
 */
export async function findEncoders({ route: { options, scope }, responseSchemas }: RoutePlan): Promise<void> {
  const provider = (await import(PROVIDER).catch(() => undefined)) as Provider | undefined
  const compiler: unknown = options.serializerCompiler ?? scope.serializerCompiler
  if (!provider?.createSerializerCompiler || compiler !== provider.serializerCompiler) return
  for (const responseSchema of responseSchemas.all) {
    const { schema } = responseSchema.modelled
    if (isZod(schema)) encoders.set(responseSchema, createEncoder(provider, { ...options, schema }))
  }
}

/** Zod documents this property as the way to recognise its schemas. */
function isZod(schema: unknown): boolean {
  return isObject(schema) && '_zod' in schema
}

/**
 * A `replacer` captures the result, and lets the provider stringify null instead. The provider still throws its own
 * errors.
 */
function createEncoder(provider: Provider, route: Parameters<Compiler>[0]) {
  let kept: { result: unknown } | undefined
  const serialize = provider.createSerializerCompiler!({
    replacer() {
      kept = { result: this[''] }
      return null
    },
  })(route)
  return (value: unknown): unknown => {
    const text = serialize(value)
    const { result } = kept ?? { result: JSON.parse(text) as unknown }
    kept = undefined
    // Zod's JSON omits the entries of a `Map`, and its JSON Schema omits the projection tags inside one.
    return mayHoldMapOrBigInt(result) ? parseJson(stringifyJson(result)) : result
  }
}
