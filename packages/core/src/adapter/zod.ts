import { exceedsJson, isObject, parseJson, stringifyJson } from '@fastify-conneg/model/internal'
import type { Output } from '../plan/outputs.js'
import type { Plan } from '../plan/plan.js'

// The serializer of fastify-type-provider-zod runs a schema and stringifies the result. Another format needs that result
// itself: making JSON of it only to parse that would take as long as all the rest.

type Compiler = (route: { schema: unknown; method: unknown; url: string }) => (value: unknown) => string

interface Provider {
  serializerCompiler: unknown
  createSerializerCompiler?: (options: { replacer: (this: { '': unknown }) => null }) => Compiler
}

/** As a literal in `import()`, it would bring the types of @fastify/swagger with it. */
const PROVIDER = 'fastify-type-provider-zod'

const encoders = new WeakMap<Output, (value: unknown) => unknown>()

/** Gives what the serializer for an output would stringify. */
export function encoderOf(output: Output): ((value: unknown) => unknown) | undefined {
  return encoders.get(output)
}

export function usesZod({ outputs }: Plan): boolean {
  return outputs.all.some(({ modelled }) => isZod(modelled.schema))
}

/** Any other compiler, one with a `replacer` too, may hide more than the schema does, and so only its JSON counts. */
export async function findEncoders({ route: { options, scope }, outputs }: Plan): Promise<void> {
  const provider = (await import(PROVIDER).catch(() => undefined)) as Provider | undefined
  const compiler: unknown = options.serializerCompiler ?? scope.serializerCompiler
  if (!provider?.createSerializerCompiler || compiler !== provider.serializerCompiler) return
  for (const output of outputs.all) {
    const { schema } = output.modelled
    if (isZod(schema)) encoders.set(output, encoder(provider, { ...options, schema }))
  }
}

/** Zod names this member as the way to know its schemas. */
function isZod(schema: unknown): boolean {
  return isObject(schema) && '_zod' in schema
}

/** The provider's `replacer` keeps the result, and has null stringified in its place. So the provider's errors stay its own. */
function encoder(provider: Provider, route: Parameters<Compiler>[0]) {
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
    // Zod's JSON has nothing of a `Map`, and its JSON Schema nothing of the tags inside one.
    return exceedsJson(result) ? parseJson(stringifyJson(result)) : result
  }
}
