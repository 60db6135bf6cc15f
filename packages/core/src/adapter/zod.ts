import { exceedsJson, isObject, parseJson, stringifyJson } from '@fastify-conneg/model/internal'
import type { Output } from '../plan/outputs.js'
import type { Plan } from '../plan/plan.js'

// The serializer of fastify-type-provider-zod runs a schema and stringifies the result. Another format needs that result
// itself: making JSON of it only to parse that would take as long as all the rest.

interface Payload {
  value: unknown
  issues: unknown[]
}

interface ZodSchema {
  _zod: { run(payload: Payload, context: unknown): Payload | Promise<Payload> }
}

type Compiler = (route: { schema: unknown; method: unknown; url: string }) => (value: unknown) => string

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
  const provider = (await import(PROVIDER).catch(() => undefined)) as
    { serializerCompiler: unknown } | undefined
  const compiler: unknown = options.serializerCompiler ?? scope.serializerCompiler
  if (!provider || compiler !== provider.serializerCompiler) return
  for (const output of outputs.all) {
    const { schema } = output.modelled
    if (isZod(schema))
      encoders.set(
        output,
        encoder(schema, (own) => (compiler as Compiler)({ ...options, schema: own })),
      )
  }
}

function isZod(schema: unknown): schema is ZodSchema {
  return isObject(schema) && isObject(schema._zod) && typeof schema._zod.run === 'function'
}

/** The provider gets a stand-in for the schema, which keeps the result and gives it null. So its errors stay its own. */
function encoder(schema: ZodSchema, compile: (schema: ZodSchema) => (value: unknown) => string) {
  let kept: { result: unknown } | undefined
  const run = (payload: Payload, context: unknown) => {
    const outcome = schema._zod.run(payload, context)
    if (outcome instanceof Promise || outcome.issues.length > 0) return outcome
    kept = { result: outcome.value }
    return { value: null, issues: [] }
  }
  const standIn = Object.create(schema, {
    _zod: { value: Object.create(schema._zod, { run: { value: run } }) as unknown },
  }) as ZodSchema
  const serialize = compile(standIn)
  return (value: unknown): unknown => {
    const text = serialize(value)
    const { result } = kept ?? { result: JSON.parse(text) as unknown }
    kept = undefined
    // Zod's JSON has nothing of a `Map`, and its JSON Schema nothing of the tags inside one.
    return exceedsJson(result) ? parseJson(stringifyJson(result)) : result
  }
}
